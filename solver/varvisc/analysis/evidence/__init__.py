"""The analyses that hold varvisc to the paper, to exact solutions and to published values."""
