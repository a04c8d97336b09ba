"""What can be shown on a wall."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from varvisc.case.report import Display
from varvisc.plots.colours import Scale, scale_of
from varvisc.plots.units import display_of, report_of


class WallField(NamedTuple):
    variable: str
    label: str
    kind: str = "wall_shear"
    """Of its unit, and its key among the report's ranges."""
    usual_limits: list[float] | None = None

    def display(self, run: xr.Dataset) -> Display:
        return display_of(self.kind, run)

    def values(self, run: xr.Dataset) -> np.ndarray:
        """At the wall's vertices, in the unit that is shown. Of a vector, its magnitude."""
        values = run[self.variable].values
        return self.display(run)(np.linalg.norm(values, axis=1) if values.ndim > 1 else values)

    def limits(self, run: xr.Dataset) -> list[float] | None:
        return report_of(run).ranges.get(self.kind)

    def scale(self, run: xr.Dataset, values: np.ndarray) -> Scale:
        return scale_of(values, self.limits(run) or self.usual_limits, from_zero=True)


STEADY_SHEAR = WallField("time_averaged_wall_shear", "wall shear")
AVERAGED_SHEAR = WallField("time_averaged_wall_shear", "time-averaged wall shear")
INSTANT_SHEAR = WallField("wall_shear_stress", "wall shear")
OSCILLATION = WallField(
    "oscillatory_shear_index", "oscillatory shear index", "oscillatory_shear_index", [0, 0.5]
)
