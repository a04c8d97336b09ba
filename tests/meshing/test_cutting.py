from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import ROOT
from varvisc import InputError
from varvisc.case.mesh_source import Channel, MeshFile, Pipe, Plane, Venturi
from varvisc.mesh.locate import sample
from varvisc.meshing.cutting import cut
from varvisc.meshing.prepare import full_mesh

SOURCES = {
    "triangles": Channel(length=3, origin=[0, -0.5], size=0.2),
    "quadrilaterals": Channel(length=3, origin=[0, -0.5], size=0.2, cell="quadrilateral"),
    "curved tetrahedra": Pipe(length=3, size=0.25),
    "venturi": Venturi(size=0.15, order=2),
    "bifurcation": MeshFile(file=ROOT / "examples/bifurcation/bifurcation.geo", size_factor=2),
}


@cache
def mesh_of(name):
    return full_mesh(SOURCES[name])


def between(low, high):
    """Not st.floats, which refuses to run once a Firedrake kernel has turned on flush-to-zero."""
    return st.integers(round(low * 1e6), round(high * 1e6)).map(lambda millionths: millionths / 1e6)


@pytest.mark.parametrize("name", list(SOURCES)[:3])
@given(x=between(0.8, 2.2), tilt=between(-0.6, 0.6))
def test_a_cut_is_flat_closed_and_keeps_the_right_volume(name, x, tilt):
    dimension = mesh_of(name).dimension
    point, normal = [x, 0, 0][:dimension], [1, tilt, 0][:dimension]
    mesh = cut(mesh_of(name), Plane(point=point, normal=normal), ["outlet"])
    section, accuracy = (1, 1e-8) if dimension == 2 else (np.pi / 4, 2e-3)
    volumes = mesh.cell_quadrature()[1].sum(axis=1)
    assert volumes.sum() == pytest.approx(section * x, rel=accuracy)
    assert (mesh.points[mesh.nodes_of(["outlet"])] - point) @ normal == pytest.approx(0, abs=1e-9)
    assert mesh.flux_weights("outlet").sum(axis=0)[0] == pytest.approx(section, rel=accuracy)
    assert len(mesh.facets_of(["inlet", "outlet", "wall"])) == len(mesh.facets)
    assert volumes.min() > 1e-3 * np.median(volumes)


def test_a_cut_along_mesh_lines_keeps_quadrilaterals():
    mesh = cut(mesh_of("quadrilaterals"), Plane(point=[1, 0], normal=[1, 0]), ["outlet"])
    assert (mesh.element.name, len(mesh.cells)) == ("quadrilateral", 25)


def test_upstream_nodes_stay_where_they_are():
    full = mesh_of("venturi")
    short = cut(full, Plane(point=[0.3, 0], normal=[1, 0]), ["outlet"])
    upstream = [{tuple(p) for p in mesh.points if p[0] < 0} for mesh in (full, short)]
    assert upstream[0] == upstream[1]


def test_a_plane_moves_only_the_outlets_it_is_given():
    full = mesh_of("bifurcation")
    mesh = cut(full, Plane(point=[15, 0], normal=[1, 0]), ["upper"])
    assert mesh.points[mesh.nodes_of(["upper"]), 0] == pytest.approx(15)
    assert mesh.points[mesh.nodes_of(["lower"]), 0].min() > 20


@pytest.mark.parametrize(
    ("x", "direction", "message"),
    [
        (-5, 1, "would merge the outlets"),
        (-5, -1, "no outlet on the side"),
        (24, 1, "passes through"),
    ],
)
def test_a_bad_cut(x, direction, message):
    with pytest.raises(InputError, match=message):
        cut(mesh_of("bifurcation"), Plane(point=[x, 0], normal=[direction, 0]), ["upper", "lower"])


@pytest.mark.parametrize("name", list(SOURCES)[:3])
def test_sampling_reproduces_a_linear_field_and_is_nan_outside(name):
    mesh = mesh_of(name)
    points = np.random.default_rng(0).uniform([0, -0.3, -0.3], [3, 0.3, 0.3], (50, 3))
    points = np.vstack([points, [0, 0.5, 0], [1, 0.7, 0]])[:, : mesh.dimension]
    sampled = sample(mesh, {"position": mesh.points}, points)["position"]
    assert sampled[:-1] == pytest.approx(points[:-1], abs=1e-9)
    assert np.isnan(sampled[-1]).all()
