"""The Weissenberg number, and the polymer's stresses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from varvisc.measures.openings import weissenberg_per_flow_rate
from varvisc.measures.quantity import Series, quantity
from varvisc.measures.readings import Readings
from varvisc.mesh.locate import approximate
from varvisc.physics.polymers import mean_relaxation_time
from varvisc.storage import variables as of
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.tables.formula import NUMPY

RINGS = 2  # of cells round a peak, which must all be lower


def _shift(run: Readings, where: str = "") -> Any:
    """Of the relaxation times: at the mean temperature of a place in each step, or at each node."""
    if not (shift := run.case.viscosity.shift):
        return 1.0
    scalars = run.histories("scalar")[where] if where else run.run["scalar"].values
    return shift.factor(scalars[:, run.case.reported_species.index(shift.scalar)], NUMPY)


@quantity("Weissenberg number at {where}", of.NUMBER)
def weissenberg_number(run: Readings) -> Iterator[Series]:
    """λU/h on each opening that touches a wall. With none, it is λ times the r.m.s. shear rate."""
    if not run.case.polymer:
        return
    factors = weissenberg_per_flow_rate(run.case, run.mesh) if run.flow else {}
    numbers = {n: k * np.abs(run.flow_rates[n]) * _shift(run, n) for n, k in factors.items()}
    largest = max(map(run.typical, numbers.values()), default=0)
    for where, values in numbers.items():
        yield Series(where, values, where == run.inlet or run.typical(values) > 0.999 * largest)
    if not numbers:
        rate = run.mesh.l2_norm(
            _shift(run) * run.run.get("phase_shear_rate", run.run["shear_rate"]).values
        )
        volume = run.mesh.cell_quadrature()[1].sum()
        yield Series("", mean_relaxation_time(run.case.polymer) * rate / volume**0.5, True)


def _typical_stress(run: Readings) -> float:
    stress = run.run.get("phase_polymer_stress", run.run["polymer_stress"]).values
    return run.mesh.l2_norm(stress) / float(run.mesh.cell_quadrature()[1].sum()) ** 0.5


def _differences(run: Readings, which: str) -> Iterator[Series]:
    if not run.case.polymer:
        return
    name, floor = f"{which}_normal_stress_difference", _typical_stress(run)
    firsts = run.histories("first_normal_stress_difference")
    firsts |= run.at_probes("first_normal_stress_difference")
    is_news = which == "first" or any(mode.pushes_along(1) for mode in run.case.polymer)
    for where, values in (run.histories(name) | run.at_probes(name)).items():
        is_asked = where not in run.surfaces or where in (
            *run.case.wall_regions,
            *run.case.sections,
        )
        is_main = is_news and (is_asked or (where == run.all_walls and not run.has_a_sharp_corner))
        yield Series(where, values, is_main, max(floor, run.typical(firsts[where]) / 10))


@quantity("first normal stress difference at {where}", of.STRESS, "pressure", order=2)
def first_normal_stress_difference(run: Readings) -> Iterator[Series]:
    yield from _differences(run, "first")


@quantity("second normal stress difference at {where}", of.STRESS, "pressure", order=2)
def second_normal_stress_difference(run: Readings) -> Iterator[Series]:
    yield from _differences(run, "second")


def principal_stress(run: xr.Dataset) -> np.ndarray:
    """The polymer's largest, at each node."""
    return np.asarray(np.linalg.eigvalsh(run["polymer_stress"].values)[:, -1])


def wake_peak(run: Readings) -> tuple[int, float] | None:
    """The node and the value of the highest peak of the principal stress that stands clear of the
    walls and the openings. The stress on those is higher, but is not what a mesh misses first."""
    mesh, case = run.mesh, run.case
    principal = principal_stress(run.run)
    cells = np.repeat(np.arange(len(mesh.cells)), mesh.cells.shape[1])
    touching = csr_array((np.ones(cells.size), (mesh.cells.ravel(), cells)))
    nearby = principal
    for _ in range(RINGS):
        nearby = np.maximum.reduceat(
            nearby[mesh.cells].max(axis=1)[touching.indices], touching.indptr[:-1]
        )
    is_a_peak = (principal >= nearby) & (principal > _typical_stress(run))
    mirrors = ("symmetry", "axis")
    edge = mesh.nodes_of(name for name, one in case.patches.items() if one.type not in mirrors)
    is_a_peak[mesh.cells[np.isin(mesh.cells, edge).any(axis=1)]] = False
    if not is_a_peak.any():
        return None
    node = int(np.where(is_a_peak, principal, -np.inf).argmax())
    return node, float(principal[node])


def stress_at_the_wake_of(run: xr.Dataset, other: xr.Dataset) -> float:
    """The other run's principal stress, where this one's wake has its peak."""
    peak = wake_peak(Readings(run))
    assert peak is not None
    place = run["points"].values[[peak[0]]]
    return approximate(mesh_from_dataset(other), principal_stress(other)[:, None], place).item()


@quantity("peak of the polymer's stress in a wake", of.STRESS, "pressure", order=1)
def wake_stress(run: Readings) -> Iterator[Series]:
    if run.case.polymer and (peak := wake_peak(run)):
        yield Series("", run.at_the_end(peak[1]), True)
