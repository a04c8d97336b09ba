"""The installer's choices, with stand-ins for what would take minutes."""

import shutil

import pytest

from cases import ROOT, commands, execute

# A Python without packages, as the installer meets it where no index can be reached.
OFFLINE = '[[ $* != *"pip install"* ]] || { echo "no index" >&2; exit 1; }; exec {real} "$@"'


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(ROOT / "envs", tmp_path / "envs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def install(clone, **environment):
    python = OFFLINE.replace("{real}", f'"{shutil.which("python3")}"')
    # No packages of Debian's, no right to install them, and no MPI.
    stand_ins = dict.fromkeys(["dpkg-query", "sudo", "mpicc"], "exit 1")
    stand_ins |= {"dpkg": "echo compiling >&2; exit 1", "python3": python}
    return execute(
        [clone / "envs/install.sh"],
        VARVISC_CACHE=str(clone / "cache"),
        **{"FIREDRAKE_PYTHON": "", "VARVISC_SITE": ""} | environment,
        **commands(clone, **stand_ins),
    )


def test_without_conda_forge_it_says_so_and_turns_to_compiling(clone):
    done = install(clone)
    assert "conda-forge cannot serve" in done.stdout
    assert "compiling" in done.stderr or "BLAS and LAPACK" in done.stderr
    assert done.returncode == 1


def test_on_a_site_it_leaves_conda_forge_alone_and_names_what_is_missing(clone):
    done = install(clone, VARVISC_SITE="1")
    assert "conda-forge" not in done.stdout
    assert "BLAS and LAPACK" in done.stderr
    assert done.returncode == 1
