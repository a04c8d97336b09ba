"""Sections and parts of walls, against the areas of geometry."""

import numpy as np
import pytest

from cases import ROOT
from varvisc.case.mesh_source import Channel, MeshFile, Pipe
from varvisc.errors import InputError
from varvisc.mesh.surfaces import beyond, boundary, cross_section, inside
from varvisc.meshing.prepare import full_mesh


@pytest.fixture(scope="module")
def pipe():
    return full_mesh(Pipe(length=3, size=0.25))


@pytest.mark.parametrize("normal", [[1, 0, 0], [2, 1, 0], [-3, 1, 1]])
def test_a_slanted_section_of_a_pipe_is_an_ellipse(pipe, normal):
    section, cosine = cross_section(pipe, [1.5, 0.1, 0], normal), normal[0] / np.linalg.norm(normal)
    assert section.area == pytest.approx(np.pi / 4 / abs(cosine), rel=1e-3)
    speed = 0.5 + pipe.points[:, 1]
    rate = section.normals[:, 0] @ (section.values @ speed)
    assert rate == pytest.approx(np.sign(cosine) * np.pi / 8, rel=1e-3)
    assert section.slope_weights() @ pipe.points[:, 0] == pytest.approx(rate * 2, rel=2e-3)


@pytest.mark.parametrize("x", [0, 3])
def test_a_section_may_lie_on_an_opening(pipe, x):
    assert cross_section(pipe, [x, 0, 0], [1, 0, 0]).area == pytest.approx(np.pi / 4, rel=1e-3)


def test_parts_of_a_pipes_wall(pipe):
    wall = pipe.facets_of(["wall"])
    assert beyond(pipe, wall, [2, 0, 0], [1, 0.5, 0]).area == pytest.approx(np.pi, rel=1e-3)
    ball = inside(pipe, wall, [lambda x: 1.3 - np.linalg.norm(x - [1.5, 0, 0], axis=-1)])
    assert ball.area == pytest.approx(2.4 * np.pi, rel=2e-3)
    spot = inside(pipe, wall, [lambda x: 0.05 - np.linalg.norm(x - [1, 0.5, 0], axis=-1)], 0.004)
    assert spot.area == pytest.approx(np.pi * 0.05**2, rel=0.01)
    whole = boundary(pipe, wall)
    upper = whole.above(whole.pieces.at_corners(pipe.points[:, 1]))
    assert upper.normals.sum(axis=0) == pytest.approx([0, 3, 0], abs=5e-3)


def test_only_the_branch_that_holds_the_point_counts():
    mesh = full_mesh(MeshFile(file=ROOT / "examples/bifurcation/bifurcation.geo", size_factor=2))
    cosine, wall = np.cos(np.radians(25)), mesh.facets_of(["wall"])
    assert cross_section(mesh, [15, 7], [1, 0]).area == pytest.approx(4.5 / cosine, rel=0.03)
    assert (beyond(mesh, wall, [15, 7], [1, 0]).positions[:, 1] > 0).all()
    with pytest.raises(InputError, match="not in the fluid"):
        cross_section(mesh, [15, 0], [1, 0])


def test_a_section_along_the_edges_of_quadrilaterals():
    mesh = full_mesh(Channel(length=2, size=0.25, cell="quadrilateral"))
    section = cross_section(mesh, [1, 0.5], [1, 0])
    assert section.area == pytest.approx(1)
    assert section.mean @ mesh.points[:, 1] ** 2 == pytest.approx(1 / 3)


def test_a_neck_that_is_flush_with_a_wall(tmp_path):
    (script := tmp_path / "tee.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 9, 1}; Rectangle(2) = {4, 1, 0, 1, 2};'
        "BooleanUnion{ Surface{1}; Delete; }{ Surface{2}; Delete; } Mesh.MeshSizeMax = 0.4;"
    )
    mesh = full_mesh(MeshFile(file=script))
    assert cross_section(mesh, [4.5, 1], [0, 1]).area == pytest.approx(1)
    assert beyond(mesh, np.arange(len(mesh.facets)), [4.5, 1], [0, 1]).area == pytest.approx(5)
