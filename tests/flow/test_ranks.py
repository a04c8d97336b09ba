"""Several MPI ranks against one."""

import meshio
import numpy as np
import pytest

import varvisc
from cases import channel, command, difference, execute, save

pytestmark = pytest.mark.ranks

FIELDS = ("velocity", "pressure", "viscosity", "shear_rate")


def on_ranks(case, folder, ranks):
    done = execute(command("solve", path := save(case, folder / "case.yaml"), ranks=ranks))
    assert done.returncode == 0, done.stderr
    return varvisc.open_run(path.with_suffix(".nc")), done.stderr


def test_three_ranks_write_the_fields_that_one_does(tmp_path):
    case = channel(probes={"a": [1, 0.2]}, forces=["wall"], output={"paraview_every": 5})
    serial, (parallel, _) = varvisc.solve(case, tmp_path / "one.nc"), on_ranks(case, tmp_path, 3)
    for name in (*FIELDS, "probe_pressure", "force", "wall_shear_stress", "mean_pressure"):
        assert difference(parallel, serial, name) < 1e-7, name
    for run, name in ((serial, "one"), (parallel, "case")):
        frame = meshio.read(tmp_path / f"{name}.paraview/step-0000010.vtu")
        assert np.array_equal(frame.cells_dict["triangle6"], run.cells)
        assert np.array_equal(frame.points[:, :2], run.points)
        assert np.array_equal(frame.point_data["velocity"][:, :2], run.velocity)
        assert all(np.array_equal(frame.point_data[name], run[name]) for name in FIELDS[1:])


def test_two_ranks_find_a_steady_flow_in_3d_through_the_coarser_meshes(tmp_path):
    mesh = {"geometry": "pipe", "length": 1, "size": 0.4, "refine": 2}
    case = channel(mesh=mesh, time="steady", linear_solver="iterative")
    parallel, printed = on_ranks(case, tmp_path, 2)
    assert "starting from a coarser mesh" in printed
    serial = varvisc.solve(case | {"linear_solver": "direct"})
    for name in FIELDS[:2]:
        assert difference(parallel, serial, name) < 1e-6
