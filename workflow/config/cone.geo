// The gap between a plate of radius 1 and a cone of 1 degree. The axis is x.
Point(1) = {0, 0, 0}; Point(2) = {Tan(Pi / 180), 1, 0}; Point(3) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 21; Transfinite Curve{2} = 4; Transfinite Surface{1} = {1, 2, 3};
Physical Curve("outlet") = {1}; Physical Curve("top") = {2}; Physical Curve("inlet") = {3};
Physical Surface("fluid") = {1};
