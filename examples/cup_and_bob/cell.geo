// In millimetres: a flat-ended bob of radius 12.5, 37.5 deep in a cup of radius 15. The axis is x.
Point(1) = {0, 0, 0, 1}; Point(2) = {5, 0, 0, 0.6}; Point(3) = {5, 12.5, 0, 0.12};
Point(4) = {42.5, 12.5, 0, 0.4}; Point(5) = {42.5, 15, 0, 0.5}; Point(6) = {0, 15, 0, 0.6};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Physical Curve("axis") = {1}; Physical Curve("bob") = {2, 3};
Physical Curve("surface") = {4}; Physical Curve("cup") = {5, 6};
Physical Surface("paste") = {1};
