// Half a section, in millimetres: a barrel of radius 4 ends abruptly in a die of radius 1.
Point(1) = {-12, 0, 0, 1.2}; Point(2) = {0, 0, 0, 0.3}; Point(3) = {16, 0, 0, 0.4};
Point(4) = {16, 1, 0, 0.25}; Point(5) = {0, 1, 0, 0.08}; Point(6) = {0, 4, 0, 0.6};
Point(7) = {-12, 4, 0, 1.2};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Physical Curve("axis") = {1, 2}; Physical Curve("outlet") = {3}; Physical Curve("wall") = {4:6};
Physical Curve("inlet") = {7}; Physical Surface("melt") = {1};
