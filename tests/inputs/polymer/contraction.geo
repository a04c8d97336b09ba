// Half of the plane 4:1 contraction. The narrow channel's half-width is 1.
Point(1) = {-20, 0, 0, 1}; Point(2) = {0, 0, 0, 0.2}; Point(3) = {30, 0, 0, 0.35}; Point(4) = {30, 1, 0, 0.3};
Point(5) = {0, 1, 0, 0.05}; Point(6) = {0, 4, 0, 0.3}; Point(7) = {-20, 4, 0, 1};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Physical Curve("inlet") = {7}; Physical Curve("outlet") = {3}; Physical Curve("wall") = {4:6};
Physical Curve("centre") = {1, 2}; Physical Surface("fluid") = {1};
