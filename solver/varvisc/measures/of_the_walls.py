"""The wall shear, and the measures that haemodynamics makes of its averages."""

from collections.abc import Iterator

import numpy as np

from varvisc.measures.gauges import at_corners
from varvisc.measures.quantity import Series, quantity
from varvisc.measures.readings import Readings
from varvisc.mesh.surfaces import Surface
from varvisc.storage import variables as of

LOW = 0.1  # of the mean on all walls: the default of `output.low_shear`


def _walls(run: Readings) -> dict[str, Surface]:
    return {name: run.surfaces[name] for name in run.histories("wall_shear")}


def _nodal(run: Readings, name: str = "time_averaged_wall_shear") -> np.ndarray:
    return run.wall_spread @ run.run[name].values


def _overall(run: Readings) -> float:
    return float(run.surfaces[run.all_walls].mean @ _nodal(run)) if run.all_walls else 0.0


def _is_main(run: Readings, where: str) -> bool:
    return where == run.all_walls or where in run.case.wall_regions


@quantity("mean wall shear on {where}", of.STRESS, "wall_shear", "mean_wall_shear")
def wall_shear(run: Readings) -> Iterator[Series]:
    floor = _overall(run) / 100
    for where, values in run.histories("wall_shear").items():
        # An earlier release kept no such history, but did keep the local means.
        mean = (
            run.surfaces[where].mean @ _nodal(run) if np.isnan(run.within(values)).any() else None
        )
        yield Series(where, values, _is_main(run, where), floor, mean=mean)


@quantity("largest wall shear on {where}", of.STRESS, "wall_shear")
def largest_wall_shear(run: Readings) -> Iterator[Series]:
    """Its mean is the largest of the local means."""
    floor = _overall(run) / 100
    for where, values in run.histories("largest_wall_shear").items():
        mean = (at_corners(run.surfaces[where]) @ _nodal(run)).max()
        yield Series(where, values, where in run.case.wall_regions, floor, mean=mean)


@quantity("oscillatory shear index on {where}", of.NUMBER)
def oscillatory_shear_index(run: Readings) -> Iterator[Series]:
    for where, surface in _walls(run).items() if run.is_averaged else ():
        index = surface.mean @ _nodal(run, "oscillatory_shear_index")
        is_main = _is_main(run, where) and run.headline == "mean"
        yield Series(where, index, is_main, 0.1, is_of_the_means=True)


@quantity("relative residence time on {where}", of.COMPLIANCE)
def relative_residence_time(run: Readings) -> Iterator[Series]:
    """The mean of 1/((1 − 2 OSI) TAWSS), which is one over the length of the mean stress."""
    for where, surface in _walls(run).items():
        stress = np.linalg.norm(surface.values @ _nodal(run, "mean_wall_shear_stress"), axis=1)
        if stress.all():
            time = surface.areas @ (1 / stress) / surface.area
            yield Series(where, time, where in run.case.wall_regions, is_of_the_means=True)


def _area_beyond(run: Readings, limit: float, side: int, is_given: bool) -> Iterator[Series]:
    for where, surface in _walls(run).items():
        part = surface.above(side * (surface.pieces.at_corners(_nodal(run)) - limit))
        is_main = where in run.case.wall_regions or (is_given and where == run.all_walls)
        area = part.area if len(part.pieces.nodes) else 0.0
        yield Series(where, area, is_main, surface.area, is_of_the_means=True)


@quantity("area of low shear on {where}", of.AREA, "area")
def low_shear_area(run: Readings) -> Iterator[Series]:
    given = run.case.output.low_shear
    yield from _area_beyond(run, given or LOW * _overall(run), -1, bool(given))


@quantity("area of high shear on {where}", of.AREA, "area")
def high_shear_area(run: Readings) -> Iterator[Series]:
    if limit := run.case.output.high_shear:
        yield from _area_beyond(run, limit, 1, True)


@quantity("area of {where}", of.AREA, "area")
def area(run: Readings) -> Iterator[Series]:
    for where, surface in run.surfaces.items():
        yield Series(where, surface.area, where in run.case.wall_regions)
