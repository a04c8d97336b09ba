// A backward-facing step: an inlet of height 1 opens into a channel of height 2.
h = 0.14;
Point(1) = {-2, 1, 0, h};
Point(2) = {0, 1, 0, h / 3};
Point(3) = {0, 0, 0, h};
Point(4) = {16, 0, 0, 1.5 * h};
Point(5) = {16, 2, 0, 1.5 * h};
Point(6) = {-2, 2, 0, h};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Curve("inlet") = {6};
Physical Curve("outlet") = {4};
Physical Curve("wall") = {1, 2, 3, 5};
Physical Surface("fluid") = {1};
