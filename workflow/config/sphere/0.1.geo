radius = 0.1;
Include "tube.geo";
