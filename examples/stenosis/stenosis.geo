// In millimetres: a vessel of diameter 4 along x, narrowed smoothly to 60 % of it at x = 0.
SetFactory("OpenCASCADE");
radius = 2;
For i In {0:16}
  Point(i + 1) = {i / 2 - 4, radius * (1 - 0.2 * (1 - Cos(Pi * i / 8))), 0};
EndFor
Spline(1) = {1:17};
Point(20) = {18, radius, 0};
Point(21) = {18, 0, 0};
Point(22) = {-8, 0, 0};
Point(23) = {-8, radius, 0};
Line(2) = {17, 20};
Line(3) = {20, 21};
Line(4) = {21, 22};
Line(5) = {22, 23};
Line(6) = {23, 1};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Extrude {{1, 0, 0}, {0, 0, 0}, 2 * Pi} { Surface{1}; }
Delete { Surface{1}; }

inlet() = Surface In BoundingBox {-8.1, -3, -3, -7.9, 3, 3};
outlet() = Surface In BoundingBox {17.9, -3, -3, 18.1, 3, 3};
wall() = Abs(Boundary { Volume{:}; });
wall() -= {inlet(), outlet()};
Physical Surface("inlet") = {inlet()};
Physical Surface("outlet") = {outlet()};
Physical Surface("wall") = {wall()};
Physical Volume("blood") = {Volume{:}};

Mesh.MeshSizeMax = 0.55;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
