// Half a section, in millimetres: a pipe of radius 10 narrows through a cone to radius 5.
Point(1) = {-25, 0, 0, 3}; Point(2) = {25, 0, 0, 2}; Point(3) = {25, 5, 0, 1.2};
Point(4) = {5, 5, 0, 0.7}; Point(5) = {-5, 10, 0, 1.5}; Point(6) = {-25, 10, 0, 2};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Physical Curve("axis") = {1}; Physical Curve("outlet") = {2}; Physical Curve("wall") = {3:5};
Physical Curve("inlet") = {6}; Physical Surface("gel") = {1};
