// In millimetres: half of a body of radius 5, in a box of half-width 50.
R=5; W=50; L=50;
Point(1)={0,0,0,1}; Point(2)={-R,0,0,0.5}; Point(3)={0,R,0,0.5}; Point(4)={R,0,0,0.5};
Point(5)={L,0,0,8}; Point(6)={L,W,0,10}; Point(7)={-L,W,0,10}; Point(8)={-L,0,0,8};
Circle(1)={2,1,3}; Circle(2)={3,1,4}; Line(3)={4,5}; Line(4)={5,6}; Line(5)={6,7}; Line(6)={7,8}; Line(7)={8,2};
Curve Loop(1)={1:7}; Plane Surface(1)={1};
Physical Curve("body")={1,2}; Physical Curve("axis")={3,7}; Physical Curve("far")={4,5,6}; Physical Surface("gel")={1};
