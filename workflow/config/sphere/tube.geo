// Half a section of a sphere, of the given `radius`, on the axis of a tube of radius 1.
fine = radius / 8;
Point(1) = {-4, 0, 0, 0.2}; Point(2) = {-radius, 0, 0, fine}; Point(3) = {0, radius, 0, fine};
Point(4) = {radius, 0, 0, fine}; Point(5) = {4, 0, 0, 0.2}; Point(6) = {4, 1, 0, 0.2};
Point(7) = {0, 1, 0, 0.07}; Point(8) = {-4, 1, 0, 0.2}; Point(9) = {0, 0, 0};
Line(1) = {1, 2}; Circle(2) = {2, 9, 3}; Circle(3) = {3, 9, 4};
For i In {4:7}
  Line(i) = {i, i + 1};
EndFor
Line(8) = {8, 1}; Curve Loop(1) = {1:8}; Plane Surface(1) = {1};
Physical Curve("inlet") = {8}; Physical Curve("outlet") = {5}; Physical Curve("tube") = {6, 7};
Physical Curve("sphere") = {2, 3}; Physical Curve("axis") = {1, 4}; Physical Surface("fluid") = {1};
Mesh.ElementOrder = 2;
