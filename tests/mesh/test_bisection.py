import numpy as np
import pytest

from varvisc.case.mesh_source import Channel, Cylinder, Pipe
from varvisc.mesh.bisection import bisected
from varvisc.meshing.prepare import full_mesh

SOURCES = [
    Channel(size=0.25, cell="quadrilateral"),
    Cylinder(size=3, order=2),
    Pipe(length=1, size=0.4),
]


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.geometry)
def test_local_refinement_keeps_the_domain_its_boundaries_and_a_field(source):
    mesh = finer = full_mesh(source)
    values = 1 + 2 * mesh.points
    for seed in range(3):
        marked = np.random.default_rng(seed).choice(len(finer.cells), 5)
        before, (finer, values) = len(finer.cells), bisected(finer, marked, values)
        assert before + 5 <= len(finer.cells) < 6 * before
    assert values == pytest.approx(1 + 2 * finer.points)
    assert finer.cell_quadrature()[1].sum() == pytest.approx(mesh.cell_quadrature()[1].sum())
    # A hanging node would leave facets inside, in no group.
    assert sum(map(len, finer.groups.values())) == len(finer.facets)
    for name in mesh.names:
        areas = [m.facet_areas(m.facets_of([name])).sum() for m in (mesh, finer)]
        assert areas[1] == pytest.approx(areas[0], rel=1e-5)
