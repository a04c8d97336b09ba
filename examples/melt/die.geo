// In millimetres: half the section of a barrel of radius 4 that narrows to a die of radius 1.
Point(1) = {-10, 0, 0, 0.5}; Point(2) = {20, 0, 0, 0.25}; Point(3) = {20, 1, 0, 0.2};
Point(4) = {0, 1, 0, 0.08}; Point(5) = {-3, 4, 0, 0.5}; Point(6) = {-10, 4, 0, 0.6};
Point(7) = {0, 0, 0, 0.2};
Line(1) = {1, 7}; Line(2) = {7, 2}; Line(3) = {2, 3}; Line(4) = {3, 4};
Line(5) = {4, 5}; Line(6) = {5, 6}; Line(7) = {6, 1};
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Physical Curve("axis") = {1, 2}; Physical Curve("outlet") = {3};
Physical Curve("wall") = {4, 5, 6}; Physical Curve("inlet") = {7};
Physical Surface("melt") = {1};
