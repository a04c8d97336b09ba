import numpy as np
import pytest

from varvisc.case.mesh_source import Channel, Cylinder, Pipe
from varvisc.mesh.refinement import refine
from varvisc.meshing.prepare import full_mesh


@pytest.mark.parametrize(
    "source",
    [Channel(size=0.5, cell="quadrilateral"), Cylinder(size=4, order=2), Pipe(length=1, size=0.5)],
)
def test_refining_keeps_the_domain_and_its_groups(source):
    coarse = full_mesh(source)
    fine = refine(coarse)
    assert len(fine.cells) == 2**coarse.dimension * len(coarse.cells)
    assert fine.cell_quadrature()[1].sum() == pytest.approx(coarse.cell_quadrature()[1].sum())
    for name in coarse.names:
        assert fine.flux_weights(name).sum(axis=0) == pytest.approx(
            coarse.flux_weights(name).sum(axis=0), abs=1e-9
        )


def test_with_a_geometry_new_nodes_follow_it():
    volumes = [
        full_mesh(Pipe(length=1, size=0.5, order=1, refine=n)).cell_quadrature()[1].sum()
        for n in (0, 1)
    ]
    assert (np.pi / 4 - volumes[0]) / (np.pi / 4 - volumes[1]) == pytest.approx(4, rel=0.2)
