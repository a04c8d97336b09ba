radius = 0.2;
Include "tube.geo";
