import random
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
import xarray as xr

import varvisc
from cases import ENVIRONMENT, ROOT, channel, command, difference, execute, save, shipped
from varvisc.cli import main
from varvisc.meshing.prepare import as_formerly
from varvisc.tables.yaml_file import read_yaml

pytestmark = pytest.mark.slow

STORED = ROOT / "tests/stored"
COMPARED = ("velocity", "pressure", "force", "probe_pressure", "outlet_pressure", "kinetic_energy")
COMPARED += ("time_averaged_wall_shear", "oscillatory_shear_index")


def pulsatile(steps):
    case = channel(
        time={"step": 0.01, "steps": steps},
        probes={"a": [1, 0.2]},
        forces=["wall"],
        output={"checkpoint_seconds": 0, "paraview_every": 25},
    )
    case["boundaries"] |= {
        "inlet": {"type": "inflow", "peak": "10 + 15*sin(9*t)"},
        "outlet": {
            "type": "outflow",
            "windkessel": {"proximal": 3, "distal": 20, "capacitance": 0.02},
        },
    }
    return case


def start_and_wait_for_a_checkpoint(path, ranks=1):
    checkpoint = path.with_suffix(".checkpoint")

    def stamp():
        return checkpoint.stat().st_mtime_ns if checkpoint.exists() else 0

    before = stamp()
    process = psutil.Popen(
        command("solve", path, ranks=ranks), env=ENVIRONMENT, stderr=subprocess.PIPE, text=True
    )
    while stamp() == before:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    return process


@pytest.mark.ranks
def test_a_run_killed_three_times_on_changing_ranks_ends_as_an_unbroken_one(tmp_path):
    path, moments = save(pulsatile(150), tmp_path / "case.yaml"), random.Random(6)
    unbroken = varvisc.solve(path, tmp_path / "unbroken.nc")
    for ranks in (1, 2, 1):
        process = start_and_wait_for_a_checkpoint(path, ranks)
        time.sleep(moments.uniform(0, 0.3))
        for part in [*process.children(recursive=True), process]:
            part.kill()
        process.wait()
        assert not path.with_suffix(".nc").exists()

    process = start_and_wait_for_a_checkpoint(path)
    process.send_signal(signal.SIGTERM)
    assert "the same command continues" in process.communicate()[1]
    assert process.returncode == 1

    done = execute(command("solve", path, ranks=2))
    assert "continuing from step" in done.stderr
    resumed = varvisc.open_run(path.with_suffix(".nc"))
    assert np.array_equal(resumed.time, unbroken.time)
    for name in COMPARED:
        assert difference(resumed, unbroken, name) < 1e-8, name
    assert len(list(path.with_suffix(".paraview").glob("step-*.vtu"))) == 6
    assert not list(tmp_path.glob("*checkpoint*"))


@pytest.mark.ranks
def test_a_polymer_resumes_on_other_ranks_as_an_unbroken_run(tmp_path):
    case = shipped("validation/elastic_plates", fluid="Giesekus")
    case["mesh"]["size"], case["boundaries"]["inlet"]["flow_rate"] = 0.25, "2*sin(3*t)"
    case |= {"time": {"step": 0.02, "steps": 30}, "output": {"checkpoint_seconds": 0}}
    unbroken = varvisc.solve(path := save(case, tmp_path / "case.yaml"))
    process = start_and_wait_for_a_checkpoint(path)
    process.send_signal(signal.SIGTERM)
    process.communicate()
    assert "continuing from step" in execute(command("solve", path, ranks=2)).stderr
    resumed = varvisc.open_run(path.with_suffix(".nc"))
    for name in ("velocity", "polymer_stress", "mean_pressure", "time_averaged_wall_shear"):
        assert difference(resumed, unbroken, name) < 1e-7, name


@pytest.fixture
def interrupted(tmp_path):
    """A case, its mesh, and a checkpoint of its step 3 in format 1."""
    for name in ("case.yaml", "channel.msh"):
        shutil.copy(STORED / name, tmp_path)
    shutil.copy(STORED / "checkpoint-1.npz", tmp_path / "case.checkpoint")
    return tmp_path / "case.yaml"


def test_files_of_format_1_still_open(interrupted, capsys):
    assert main(["solve", str(interrupted)]) == 0
    assert "continuing from step 3" in capsys.readouterr().err
    resumed, stored = (
        varvisc.open_run(p) for p in (interrupted.with_suffix(".nc"), STORED / "run-1.nc")
    )
    for name in COMPARED:
        assert difference(resumed, stored, name) < 1e-8, name
    assert varvisc.sample(stored, [1, 0.2]).pressure[0] == pytest.approx(
        float(stored.probe_pressure[-1, 0])
    )


def flip_a_bit(content):
    position = content.index(b"velocities.npy") + 400
    return content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]


@pytest.mark.parametrize(
    ("name", "change", "objection"),
    [
        ("case.checkpoint", flip_a_bit, "is damaged"),
        ("case.checkpoint", lambda content: content[:-100], "is damaged"),
        ("case.yaml", lambda text: text.replace(b"nu_min: 1", b"nu_min: 2"), "viscosity changed"),
        ("case.yaml", lambda text: text.replace(b"msh}", b"msh, scale: 1.1}"), "another mesh"),
    ],
)
def test_a_checkpoint_that_does_not_fit_is_set_aside(interrupted, capsys, name, change, objection):
    file = interrupted.with_name(name)
    file.write_bytes(change(file.read_bytes()))
    assert main(["solve", str(interrupted)]) == 0
    printed = capsys.readouterr().err
    assert objection in printed
    assert "continuing" not in printed
    assert interrupted.with_suffix(".checkpoint.rejected-1").exists()


def test_a_run_of_format_1_has_what_later_ones_have():
    run = varvisc.open_run(STORED / "run-1.nc")
    assert (run.scheme, run.warnings, run.nonlinear_iterations.sum()) == ("coupled", "", 6)


@pytest.mark.xdist_group("stored")
@pytest.mark.parametrize("version", [2, 3])  # the latter was written by two ranks
def test_later_formats_still_open(tmp_path, capsys, version):
    for name in ("case-2.yaml", "channel.msh"):
        shutil.copy(STORED / name, tmp_path)
    shutil.copy(next(STORED.glob(f"checkpoint-{version}.*")), tmp_path / "case-2.checkpoint")
    assert main(["solve", str(tmp_path / "case-2.yaml")]) == 0
    assert "continuing from step 3" in capsys.readouterr().err
    resumed, stored = map(varvisc.open_run, (tmp_path / "case-2.nc", STORED / "run-2.nc"))
    assert resumed.scheme == "implicit"
    for name in (*COMPARED[:-1], "snapshot_velocity"):
        assert difference(resumed, stored, name) < 1e-7, name


def test_a_lack_of_memory_keeps_the_checkpoint(tmp_path, capsys, monkeypatch):
    case = channel(
        mesh={"geometry": "venturi", "size": 0.05}, petsc_options={"mat_mumps_icntl_23": 1}
    )
    removed = []
    monkeypatch.setattr("varvisc.storage.checkpoint.Checkpoint.remove", removed.append)
    assert main(["solve", str(save(case, tmp_path / "case.yaml"))]) == 1
    assert "ran out of memory" in capsys.readouterr().err
    assert not removed


def test_a_hang_up_saves_the_run_and_a_lost_frame_does_not_lose_it(tmp_path):
    path = save(
        pulsatile(60) | {"output": {"checkpoint_seconds": 0, "paraview_every": 1}},
        tmp_path / "case.yaml",
    )
    process = start_and_wait_for_a_checkpoint(path)
    process.send_signal(signal.SIGHUP)
    assert "the same command continues" in process.communicate()[1]
    (tmp_path / "case.checkpoint-frames/step-0000001.vtu").unlink()
    assert "lacks 1 frames" in varvisc.solve(path, tmp_path / "case.nc").warnings
    xr.Dataset({"mine": 1}).to_netcdf(tmp_path / "case.nc", mode="a", engine="netcdf4")
    assert varvisc.open_run(tmp_path / "case.nc").mine == 1


@pytest.mark.parametrize(
    ("name", "step"), [("surface-3", 2), ("periodic-4", 60), ("surface-4", 2), ("surface-5", 2)]
)
def test_a_checkpoint_resumes_on_its_own_mesh_and_to_its_own_result(tmp_path, capsys, name, step):
    """The first was written before surfaces had wall layers. The Gmsh of PyPI meshed the surfaces,
    and conda-forge's meshes them otherwise."""
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    (tmp_path / "checkpoint.npz").rename(tmp_path / "case.checkpoint")
    assert main(["solve", str(tmp_path / "case.yaml")]) == 0
    assert f"continuing from step {step}" in capsys.readouterr().err
    resumed, stored = (varvisc.open_run(tmp_path / file) for file in ("case.nc", "run.nc"))
    for variable in ("points", "velocity", "pressure", "time_averaged_wall_shear"):
        assert difference(resumed, stored, variable) < 1e-5, variable


@pytest.mark.parametrize("stretch", [1e-15, 1e-3])
def test_a_mesh_that_is_made_again_may_differ_only_by_round_off(
    tmp_path, capsys, monkeypatch, stretch
):
    def stretched(case, version):
        mesh = as_formerly(case, version)
        return replace(mesh, points=mesh.points * (1 + stretch))

    monkeypatch.setattr("varvisc.storage.checkpoint.as_formerly", stretched)
    shutil.copytree(STORED / "surface-4", tmp_path, dirs_exist_ok=True)
    (tmp_path / "checkpoint.npz").rename(tmp_path / "case.checkpoint")
    assert main(["solve", str(tmp_path / "case.yaml")]) == 0
    assert ("continuing from step 2" in capsys.readouterr().err) == (stretch < 1e-9)


def test_a_checkpoint_does_not_bring_back_the_mesh_of_a_changed_case(tmp_path, capsys):
    shutil.copytree(STORED / "surface-5", tmp_path, dirs_exist_ok=True)
    (tmp_path / "checkpoint.npz").rename(tmp_path / "case.checkpoint")
    (case := tmp_path / "case.yaml").write_text(case.read_text().replace("size: 0.7", "size: 0.8"))
    assert main(["solve", str(case)]) == 0
    assert "belongs to another mesh" in capsys.readouterr().err


def test_a_steady_solve_ends_on_sigterm(tmp_path):
    paste = {"law": "herschel_bulkley", "k": 1, "n": 0.5, "yield_stress": 100}
    case = channel(mesh={"geometry": "venturi", "size": 0.05}, viscosity=paste, time="steady")
    path = save(case, tmp_path / "case.yaml")
    process = subprocess.Popen(
        command("solve", "-v", path), env=ENVIRONMENT, stderr=subprocess.PIPE, text=True
    )
    assert any("Newton" in line for line in process.stderr)
    process.terminate()
    process.communicate()
    assert process.returncode == -signal.SIGTERM
    assert not path.with_suffix(".nc").exists()


@pytest.mark.xdist_group("swirl")
@pytest.mark.parametrize(("name", "tolerance"), [("swirl-4", 1e-3), ("swirl-6", 1e-7)])
def test_a_swirl_resumes(tmp_path, capsys, name, tolerance):
    """Format 4 had other elements for the swirl. Its pressure followed an extrapolated swirl, and
    so is not compared."""
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    (tmp_path / "checkpoint.npz").rename(tmp_path / "case.checkpoint")
    assert main(["solve", str(tmp_path / "case.yaml")]) == 0
    assert "continuing from step 3" in capsys.readouterr().err
    resumed, stored = (varvisc.open_run(tmp_path / file) for file in ("case.nc", "run.nc"))
    assert list(resumed.species.values) == list(stored.species.values)
    assert difference(resumed, stored, "scalar_flux") < 1e-3
    for variable in ("velocity", "torque", "scalar", "kinetic_energy"):
        assert difference(resumed, stored, variable) < tolerance, variable


def pulsing_through_openings():
    """With a share, a Windkessel, slip, chosen steps, beats, and a scalar that the flow follows."""
    groups = {"rim": {"lower": [1.99, 0.49], "upper": [2.01, 1.01]}}
    windkessel = {"proximal": 3, "distal": 20, "capacitance": 0.002}
    return {
        "mesh": {"geometry": "channel", "length": 2, "size": 0.25, "groups": groups},
        "viscosity": {"law": "newtonian", "nu": "1 + age"},
        "scalars": {"age": {"source": 1, "boundaries": {"inlet": {"value": 0}}}},
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": "2 + sin(20*t)"},
            "wall": {"type": "slip", "length": 0.1},
            "rim": {"type": "outflow", "share": 0.5},
            "outlet": {"type": "outflow", "windkessel": windkessel},
        },
        "forces": ["wall"],
        "time": {"end": 0.35, "tolerance": 1e-3, "scheme": "implicit"},
        "output": {"checkpoint_seconds": 0},
    }


def periodic_with_swirl():
    case = read_yaml(STORED / "swirl-6/case.yaml")
    return case | {"time": {"step": 0.005, "steps": 40}, "linear_solver": "iterative"}


@pytest.mark.ranks
@pytest.mark.parametrize("make", [pulsing_through_openings, periodic_with_swirl])
def test_every_kind_of_state_passes_from_two_ranks_to_one(tmp_path, make):
    case = make()
    path = save(case, tmp_path / "case.yaml")
    unbroken = varvisc.solve(path, tmp_path / "unbroken.nc")
    process = start_and_wait_for_a_checkpoint(path, ranks=2)
    time.sleep(0.2)
    for part in [*process.children(recursive=True), process]:
        part.kill()
    process.wait()
    assert path.with_suffix(".checkpoint").exists()
    resumed = varvisc.solve(path, tmp_path / "case.nc")
    assert resumed.time.values == pytest.approx(unbroken.time.values, rel=1e-5)
    for name in ("velocity", "pressure", "scalar", "scalar_flux", "force", "flow_rate"):
        assert difference(resumed, unbroken, name) < 1e-5, name
