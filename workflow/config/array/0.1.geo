fraction = 0.1;
Include "cell.geo";
