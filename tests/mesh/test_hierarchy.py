import numpy as np
import pytest

from varvisc.case.mesh_source import Channel, Cylinder, Pipe
from varvisc.mesh.hierarchy import coarsen
from varvisc.mesh.parts import Splitter
from varvisc.mesh.refinement import refine
from varvisc.meshing.prepare import full_mesh

SOURCES = [Channel(size=0.25, cell="quadrilateral"), Cylinder(size=4), Pipe(length=1, size=0.5)]


@pytest.mark.parametrize("source", SOURCES)
def test_the_meshes_that_gmsh_refined_are_found_again(source):
    first = full_mesh(source)
    found = coarsen(coarsen(full_mesh(source.model_copy(update={"refine": 2}))).mesh).mesh
    assert len(found.cells) == len(first.cells)
    for name in first.names:
        assert len(found.facets_of([name])) == len(first.facets_of([name]))
    vertices = (mesh.points[: mesh.vertex_count] for mesh in (found, first))
    assert np.allclose(*(np.sort(points, axis=0) for points in vertices))
    assert coarsen(found) is None


@pytest.mark.parametrize("source", SOURCES)
def test_prolongation_is_exact_for_the_coarse_elements(source):
    fine = refine(full_mesh(source))
    coarse, prolongation = coarsen(fine)
    assert np.allclose(prolongation @ coarse.points, fine.points)
    if not fine.curved:
        squares = [(mesh.points[:, 0] - mesh.points[:, 1]) ** 2 for mesh in (coarse, fine)]
        assert np.allclose(prolongation @ squares[0], squares[1])


def test_a_part_has_the_whole_boundary_and_few_other_cells():
    mesh = full_mesh(Cylinder(size=0.5, order=2))
    part, nodes, cells = Splitter(mesh).part(np.arange(100))
    assert len(cells) <= 100 + 2 * len(mesh.facets) < len(mesh.cells) / 3
    assert np.array_equal(nodes[part.cells], mesh.cells[cells])
    assert np.array_equal(part.flux_weights("cylinder"), mesh.flux_weights("cylinder")[nodes])
    assert np.array_equal(part.straight_points, mesh.straight_points[nodes])
