// Half of the Venturi channel, in the blocks that simpleFoam gets. From the axis to the wall there are
// `across` cells, each `growth` times as high as the last.
DefineConstant[across = 8, growth = 1];
Point(1) = {-2.5, 0, 0}; Point(2) = {-1.5, 0, 0}; Point(3) = {1.5, 0, 0}; Point(4) = {2.5, 0, 0};
Point(5) = {-2.5, 0.5, 0}; Point(6) = {2.5, 0.5, 0};
For i In {0:200}
  x = 3*i/200 - 1.5;
  Point(100 + i) = {x, 0.2 + 0.15*(1 - Cos(2*Pi*x/3)), 0};
EndFor
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4};
Line(4) = {5, 100}; Spline(5) = {100:300}; Line(6) = {300, 6};
Line(7) = {1, 5}; Line(8) = {2, 100}; Line(9) = {3, 300}; Line(10) = {4, 6};
For i In {1:3}
  Curve Loop(i) = {i, 7 + i, -(3 + i), -(6 + i)};
  Plane Surface(i) = {i};
EndFor
Transfinite Curve{7:10} = across + 1 Using Progression growth;
Transfinite Curve{1, 3, 4, 6} = 2*across + 1;
Transfinite Curve{2, 5} = 6*across + 1;
Transfinite Surface{1:3};
Recombine Surface{1:3};
Physical Curve("inlet") = {7};
Physical Curve("outlet") = {10};
Physical Curve("wall") = {4:6};
Physical Curve("middle") = {1:3};
Physical Surface("fluid") = {1:3};
Mesh.ElementOrder = 2;
