// Half of a cylinder of radius 1, in a channel of half-width 2. Cells are smallest on the cylinder
// and in its wake, where a polymer's stress has thin layers.
size = 0.05;
Point(1) = {-10, 0, 0}; Point(2) = {-1, 0, 0}; Point(3) = {0, 1, 0}; Point(4) = {1, 0, 0};
Point(5) = {15, 0, 0}; Point(6) = {15, 2, 0}; Point(7) = {-10, 2, 0}; Point(8) = {0, 0, 0};
Line(1) = {1, 2}; Circle(2) = {2, 8, 3}; Circle(3) = {3, 8, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 7}; Line(7) = {7, 1};
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Physical Curve("inlet") = {7}; Physical Curve("outlet") = {5}; Physical Curve("wall") = {6};
Physical Curve("centre") = {1, 4}; Physical Curve("cylinder") = {2, 3};
Physical Surface("fluid") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("%g*Min(1 + 2.5*Min(Sqrt(x^2 + y^2) - 1, Sqrt((x - Max(1, Min(x, 3)))^2 + y^2)), 6)", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
