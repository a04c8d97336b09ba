fraction = 0.05;
Include "cell.geo";
