import errno
import os
import pty
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import varvisc
from cases import ENVIRONMENT, channel, command, difference, execute, save
from varvisc.cli import main
from varvisc.runtime import choose_blas_kernels


def test_solve_writes_the_run_and_a_paraview_series(tmp_path):
    case = channel(probes={"entry": [0, 0]}, forces=["wall"], output={"paraview_every": 4})
    case["lines"] = {"axis": {"start": [0, 0], "end": [3, 0], "points": 4}}
    done = execute(
        command("solve", save(case, tmp_path / "a case.yaml"), "-o", tmp_path / "out/run.nc")
    )
    assert done.returncode == 0, done.stderr
    assert "step 10/10" in done.stderr
    assert "\r" not in done.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["run.nc", "run.paraview"]

    run = varvisc.open_run(tmp_path / "out/run.nc")
    assert run.probe_velocity.dims == ("time", "probe", "component")
    assert run.force.dims == ("time", "boundary", "component")
    assert run.probe_velocity.sel(probe="entry", component="x").values == pytest.approx(15)
    assert run.line_pressure[0, 0] == pytest.approx(float(run.probe_pressure[-1, 0]))
    assert np.isnan(run.line_pressure[0, -1])
    assert {"case", "format_version", "varvisc_version", "firedrake_version"} <= set(run.attrs)

    frames = ElementTree.parse(tmp_path / "out/run.paraview/flow.pvd").findall(".//DataSet")
    assert [frame.get("timestep") for frame in frames] == ["0.04", "0.08", "0.1"]
    last = meshio.read(tmp_path / "out/run.paraview" / frames[-1].get("file"))
    assert set(last.point_data) == {"velocity", "pressure", "viscosity", "shear_rate"}
    assert last.point_data["pressure"] == pytest.approx(run.pressure.values)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    arguments = command("solve", save(channel(), tmp_path / "case.yaml"))
    subprocess.run(
        arguments,
        stderr=theirs,
        env=ENVIRONMENT | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"},
        check=True,
    )
    assert "100%|" in os.read(ours, 100_000).decode()


def test_a_diverging_run_names_the_step_and_leaves_nothing(tmp_path, capsys):
    case = channel(
        time={"step": 0.01, "steps": 10, "speed_limit": 40}, output={"checkpoint_seconds": 0}
    )
    case["boundaries"]["inlet"]["peak"] = "1000*t - 5"
    assert main(["solve", str(save(case, tmp_path / "case.yaml"))]) == 1
    assert "error: diverged at step 5 of 10" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["case.yaml"]


def test_the_result_never_overwrites_the_case(tmp_path):
    path = save(channel(), tmp_path / "case.yaml")
    assert main(["solve", str(path), "-o", str(path)]) == 2
    assert path.read_text().startswith("{")


def test_a_full_disk_gives_a_clear_error_and_no_half_file(tmp_path, capsys, monkeypatch):
    def fill_up(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = save(channel(), tmp_path / "case.yaml")
    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, "write_bytes", fill_up)
        assert main(["solve", str(path)]) == 1
    assert "case.nc: No space left on device" in capsys.readouterr().err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["case.checkpoint", "case.yaml"]
    assert main(["solve", str(path)]) == 0
    assert "continuing from step 10" in capsys.readouterr().err
    assert (
        difference(varvisc.open_run(tmp_path / "case.nc"), varvisc.solve(path), "wall_shear_stress")
        < 1e-12
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"formulation": "GL", "linear_solver": "iterative"},
        {"linear_solver": "iterative", "time": {"step": 0.1, "steps": 5}},
        {"time": {"step": 0.01, "steps": 10, "scheme": "pressure_correction"}},
        {"time": "steady"},
        {"time": "steady", "linear_solver": "iterative"},
    ],
    ids=["ILU", "multigrid", "pressure correction", "Newton", "Newton, iterative"],
)
@pytest.mark.ranks
def test_two_ranks_give_the_serial_result(tmp_path, changes):
    case = channel(probes={"a": [1, 0.2]}, forces=["wall"], **changes)
    done = execute(command("solve", save(case, tmp_path / "case.yaml"), ranks=2))
    assert done.returncode == 0, done.stderr
    parallel, serial = varvisc.open_run(tmp_path / "case.nc"), varvisc.solve(case)
    assert parallel.ranks == 2
    for name in ("velocity", "pressure", "probe_pressure", "force", "wall_shear_stress"):
        assert difference(parallel, serial, name) < 1e-5


def test_checking_and_plotting_import_no_firedrake():
    script = "import sys, varvisc.studies.check, varvisc.plots.registry, varvisc.plots.report"
    done = execute([sys.executable, "-c", f"{script}; print('firedrake' in sys.modules)"])
    assert done.stdout.strip() == "False", done.stderr


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("config.yaml", "mine")
    ]


def test_a_project_of_an_earlier_release_is_told_to_update_and_loses_nothing(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    earlier = (tmp_path / "Snakefile").read_text().replace(", edition=2", "")
    (tmp_path / "Snakefile").write_text(earlier)
    save({"studies": {"mine": {"case": channel()}}}, tmp_path / "config.yaml")
    assert "varvisc init --update" in execute(["snakemake", "-n"], cwd=tmp_path).stderr
    assert main(["init", "--update", str(tmp_path)]) == 0
    assert "studies/mine" in execute(["snakemake", "-n"], cwd=tmp_path).stdout
    assert (tmp_path / "replaced-1/Snakefile").read_text() == earlier


def test_the_mpiexec_of_another_mpi_is_refused(tmp_path):
    done = execute(command("solve", save(channel(), tmp_path / "a.yaml")), MPI_LOCALNRANKS="2")
    assert done.returncode == 1
    assert "belongs to another MPI" in done.stderr


def test_a_rank_that_runs_out_of_memory_ends_the_others(tmp_path):
    script = """
import sys, varvisc.cli, varvisc.runtime
varvisc.runtime.configure()
from varvisc.flow.time.stepper import Stepper
def fail(self): raise MemoryError
if varvisc.runtime.launched_rank(): Stepper.advance = fail
sys.exit(varvisc.cli.main())
"""
    done = execute(
        [
            "mpiexec",
            "-n",
            "2",
            sys.executable,
            "-c",
            script,
            "solve",
            save(channel(), tmp_path / "a.yaml"),
        ]
    )
    assert done.returncode != 0
    assert "on rank 1: out of memory" in done.stderr


def test_slow_blas_kernels_are_replaced_unless_the_user_chose_them():
    script = """
import ctypes, os, sys, varvisc.runtime
ctypes.CDLL("libopenblas.so.0")
if sys.argv[1] == "fallback": del os.environ["OPENBLAS_CORETYPE"]
print(varvisc.runtime.choose_blas_kernels())
"""
    if choose_blas_kernels() is None or "avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("needs the system's OpenBLAS and AVX2")
    for origin, kernels in (("fallback", "Haswell"), ("user", "Prescott")):
        assert (
            execute(
                [sys.executable, "-c", script, origin], OPENBLAS_CORETYPE="Prescott"
            ).stdout.strip()
            == kernels
        )
