radius = 0.4;
Include "tube.geo";
