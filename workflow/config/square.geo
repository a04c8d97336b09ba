// A unit square of quadrilaterals that are finer towards its sides.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1:4} = 33 Using Bump 0.15; Transfinite Surface{1}; Recombine Surface{1};
Physical Curve("bottom") = {1}; Physical Curve("outlet") = {2};
Physical Curve("top") = {3}; Physical Curve("inlet") = {4};
Physical Surface("fluid") = {1};
