import xarray as xr

from varvisc.plots.tables import frame_of, to_its_error


def test_a_sweep_that_is_named_like_a_heading_keeps_its_labels():
    dataset = xr.Dataset({"cell_count": ("cells", [10, 40])}, {"cells": ["few", "many"]})
    frame = frame_of(dataset, ["cells"], {"cell_count": "cells"})
    assert frame.to_numpy().tolist() == [["few", 10], ["many", 40]]


def test_a_value_has_the_digits_that_its_error_allows():
    assert [to_its_error(2371.9134, error) for error in (0.12, 30)] == ["2371.91", "2.37e+03"]
