fraction = 0.3;
Include "cell.geo";
