import numpy as np

from varvisc.case.mesh_source import Pipe
from varvisc.mesh.locate import approximate
from varvisc.meshing.prepare import full_mesh


def test_poiseuilles_profile_is_carried_to_a_finer_mesh():
    coarse, fine = (full_mesh(Pipe(length=1, size=size)) for size in (0.3, 0.2))
    given, exact = (1 - 4 * (m.points[:, 1:] ** 2).sum(axis=1)[:, None] for m in (coarse, fine))
    assert np.abs(approximate(coarse, given, fine.points) - exact).max() < 0.02
