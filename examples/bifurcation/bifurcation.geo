// In millimetres: a vessel 6 wide splits into branches 4.5 and 3.5 wide, at 25 degrees each.
h = 0.65;
angle = 25 * Pi / 180;
c = Cos(angle);
s = Sin(angle);
tip = 5;
length = 22;
Point(1) = {-20, -3, 0, h};
Point(2) = {0, -3, 0, h};
Point(3) = {tip + length * c - 3.5 * s, -length * s - 3.5 * c, 0, h};
Point(4) = {tip + length * c, -length * s, 0, h};
Point(5) = {tip, 0, 0, h / 3};
Point(6) = {tip + length * c, length * s, 0, h};
Point(7) = {tip + length * c - 4.5 * s, length * s + 4.5 * c, 0, h};
Point(8) = {0, 3, 0, h};
Point(9) = {-20, 3, 0, h};
For i In {1:9}
  Line(i) = {i, i % 9 + 1};
EndFor
Curve Loop(1) = {1:9};
Plane Surface(1) = {1};
Physical Curve("inlet") = {9};
Physical Curve("upper") = {6};
Physical Curve("lower") = {3};
Physical Curve("wall") = {1, 2, 4, 5, 7, 8};
Physical Surface("blood") = {1};
