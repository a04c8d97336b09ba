import xarray as xr

from varvisc.measures.wording import with_its_error
from varvisc.plots.tables import frame_of


def test_a_sweep_that_is_named_like_a_heading_keeps_its_labels():
    dataset = xr.Dataset({"cell_count": ("cells", [10, 40])}, {"cells": ["few", "many"]})
    frame = frame_of(dataset, ["cells"], {"cell_count": "cells"})
    assert frame.to_numpy().tolist() == [["few", 10], ["many", 40]]


def test_a_value_has_the_digits_that_its_error_allows():
    shown = [with_its_error(2371.9134, error) for error in (1.2, 300, 0, float("nan"))]
    assert shown == ["2,371.9 ± 1.2", "2,370 ± 300", "2,371.9 ± 0.1", "2,372"]
    assert with_its_error(1.2345e-6, 2e-8) == "1.234e-6 ± 0.020e-6"
