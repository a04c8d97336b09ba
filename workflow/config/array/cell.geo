// One cell of a square array of cylinders, which fill a given fraction of it.
SetFactory("OpenCASCADE");
Rectangle(1) = {-0.5, -0.5, 0, 1, 1};
Disk(2) = {0, 0, 0, Sqrt(fraction / Pi)};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
left() = Curve In BoundingBox{-0.6, -1, -1, -0.49, 1, 1};
right() = Curve In BoundingBox{0.49, -1, -1, 0.6, 1, 1};
bottom() = Curve In BoundingBox{-1, -0.6, -1, 1, -0.49, 1};
top() = Curve In BoundingBox{-1, 0.49, -1, 1, 0.6, 1};
Periodic Curve{right(0)} = {left(0)} Translate{1, 0, 0};
Periodic Curve{top(0)} = {bottom(0)} Translate{0, 1, 0};
Physical Curve("left") = {left()};
Physical Curve("right") = {right()};
Physical Curve("bottom") = {bottom()};
Physical Curve("top") = {top()};
Physical Curve("cylinder") = Curve In BoundingBox{-0.45, -0.45, -1, 0.45, 0.45, 1};
Physical Surface("fluid") = Surface{:};
Mesh.MeshSizeMax = 0.04;
Mesh.ElementOrder = 2;
