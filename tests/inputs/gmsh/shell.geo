// The gap between two spheres.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 2}; Sphere(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
ball() = Surface In BoundingBox{-1.1, -1.1, -1.1, 1.1, 1.1, 1.1};
vessel() = Surface{:}; vessel() -= ball();
Physical Surface("ball") = {ball()}; Physical Surface("vessel") = {vessel()};
Physical Volume("fluid") = {3};
Mesh.MeshSizeMax = 0.55; Mesh.MeshSizeFromCurvature = 18; Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
