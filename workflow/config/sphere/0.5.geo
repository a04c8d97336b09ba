radius = 0.5;
Include "tube.geo";
