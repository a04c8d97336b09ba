radius = 0.3;
Include "tube.geo";
