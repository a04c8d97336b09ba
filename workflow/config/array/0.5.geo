fraction = 0.5;
Include "cell.geo";
