"""What must not matter to a flow: its units, its place, its level of pressure, its numbering."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import varvisc
import writers
from cases import INPUTS
from varvisc.case.mesh_source import MeshFile, Pipe, Venturi
from varvisc.meshing.prepare import full_mesh
from varvisc.tables.yaml_file import read_yaml

pytestmark = pytest.mark.slow

SOURCES = {
    "plane": Venturi(size=0.25),
    "axis": MeshFile(file=INPUTS / "si/pipe.geo"),
    "space": Pipe(length=1.5, size=0.4, order=1),
}
mesh_of = cache(lambda kind: full_mesh(SOURCES[kind]))


def solve(kind, steady, solver, length=1, time=1, offset=0, seed=None):
    """Positions, velocity, pressure and wall shear, taken back to the frame of the plain case."""
    mesh, random = writers.Plain(mesh_of(kind)), np.random.default_rng(seed)
    turn, shift = np.eye(mesh.dimension), np.zeros(mesh.dimension)
    if seed is not None:
        shift = random.uniform(-100, 100, mesh.dimension) * ([1, 0] if kind == "axis" else 1)
        if kind != "axis":
            angles = random.uniform(-3, 3, 3) * ([0, 0, 1] if kind == "plane" else 1)
            turn = Rotation.from_rotvec(angles).as_matrix()[: mesh.dimension, : mesh.dimension]
        number = random.permutation(len(mesh.points))
        mesh.points, mesh.cells = mesh.points[np.argsort(number)], number[mesh.cells]
        mesh.cells = random.permutation(mesh.cells)
        mesh.groups = {tag: number[facets] for tag, facets in mesh.groups.items()}
    mesh.points = length * (mesh.points @ turn.T + shift)
    speed, stress = length / time, 1000 * (length / time) ** 2
    flux = speed * length ** (1 if kind == "plane" else 2)
    outlet = {"type": "outflow", "pressure": offset * stress, "resistance": stress / flux}
    viscosities = {"mu_max": 0.5 * stress * time, "mu_min": 0.1 * stress * time}
    with TemporaryDirectory() as folder:
        run = varvisc.solve(
            {
                "mesh": {"file": writers.su2(mesh, Path(folder))},
                "axisymmetric": kind == "axis",
                "density": 1000,
                "viscosity": {"law": "carreau", "lambda": time, "n": 0.6, **viscosities},
                "boundaries": {
                    "inlet": {"type": "inflow", "flow_rate": 0.5 * flux},
                    "wall": "no_slip",
                    "outlet": outlet,
                    **({"axis": "axis"} if kind == "axis" else {}),
                },
                "time": "steady" if steady else {"step": 0.01 * time, "steps": 6},
                "linear_solver": solver,
            }
        )
    shear = np.zeros_like(run.pressure)
    shear[run.wall_node] = run.time_averaged_wall_shear
    return (
        (run.points.values / length - shift) @ turn,
        run.velocity.values @ turn / speed,
        run.pressure.values / stress - offset,
        shear / stress,
    )


reference = cache(lambda kind, steady: solve(kind, steady, "direct"))


@pytest.mark.xdist_group("invariance")
@pytest.mark.parametrize("steady", [True, False], ids=["steady", "stepped"])
@pytest.mark.parametrize("kind", ["plane", "axis", "space"])
@settings(max_examples=4)
@example(solver="iterative", length=-6, time=-3, offset=0, seed=None)
@example(solver="auto", length=3, time=2, offset=1e7, seed=1)
@given(
    solver=st.sampled_from(["auto", "iterative"]),
    length=st.integers(-6, 3),
    time=st.integers(-3, 2),
    offset=st.integers(-(10**7), 10**7),
    seed=st.integers(0, 1000),
)
def test_a_flow_is_the_same_in_any_frame(kind, steady, solver, length, time, offset, seed):
    points, *expected = reference(kind, steady)
    moved, *fields = solve(kind, steady, solver, 10.0**length, 10.0**time, offset, seed)
    same = KDTree(moved + 10).query(points + 10)[1]
    for field, right in zip(fields, expected, strict=True):
        assert np.abs(field[same] - right).max() < 1e-5 * np.abs(right).max()


def test_a_channel_shorter_than_a_millimetre():
    run = varvisc.solve(INPUTS / "si/short_channel.yaml")
    assert run.flow_rate.sel(patch="outlet").item() == pytest.approx(1.2e-12 / (12e-3 * 6e-4))


@pytest.mark.parametrize(
    "source", [Venturi(size=0.25), Pipe(length=2, size=0.3)], ids=["venturi", "pipe"]
)
def test_built_in_geometries_in_micrometres(source):
    lengths = ("length", "height", "throat", "contraction", "diameter", "size")
    small = source.model_copy(update={key: 1e-6 * v for key, v in source if key in lengths})
    large, small = full_mesh(source), full_mesh(small)
    for name in ("inlet", "outlet", "wall"):
        areas = [mesh.facet_areas(mesh.facets_of([name])).sum() for mesh in (large, small)]
        assert areas[1] / 1e-6 ** (large.dimension - 1) == pytest.approx(areas[0], rel=1e-3)


def test_cells_of_micrometres_in_the_papers_scheme():
    run, large = (
        varvisc.solve(case)
        for case in (
            INPUTS / "si/small_cells.yaml",
            _in_millimetres(INPUTS / "si/small_cells.yaml"),
        )
    )
    assert run.flow_rate.values * 1e9 == pytest.approx(large.flow_rate.values, rel=1e-7)


def _in_millimetres(path):
    case = read_yaml(path)
    case["mesh"] = {"file": path.with_name("pipe.geo"), "scale": 0.2}
    return case | {"density": case["density"] * 1e-6}
