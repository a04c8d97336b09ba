"""Hand a task to a new Gmsh process, and take its mesh."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from varvisc.errors import InputError, RunError
from varvisc.meshing import vintage
from varvisc.meshing.raw import RawMesh
from varvisc.provenance import PACKAGE

FORMER_GMSH = Path(sys.base_prefix, "share/varvisc/former-gmsh")  # see envs/solve.post-deploy.sh


def ask_gmsh(task: str, arguments: dict[str, Any]) -> RawMesh:
    """Paths must be absolute: the process works in a scratch folder, which takes any stray file."""
    search = os.pathsep.join([str(PACKAGE.absolute().parent), *filter(None, sys.path)])
    # The solver's own environment has no other.
    places = (
        [str(FORMER_GMSH), search] if vintage.has_gmsh_from_pypi() else [search, str(FORMER_GMSH)]
    )
    search = os.pathsep.join(places)
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-m", "varvisc.meshing.gmsh_process.worker"],
            input=pickle.dumps((task, arguments)),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            check=False,
        )
        answer = Path(folder, "answer.pickle")
        outcome = pickle.loads(answer.read_bytes()) if answer.exists() else None
    if isinstance(outcome, RawMesh):
        return outcome
    if outcome:
        raise InputError(outcome)
    printed = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
    cause = f"Gmsh ended with status {done.returncode} and gave no mesh. {''.join(printed)}".strip()
    # Status 1 is Python's, for a library that is missing; signal 9 is for want of memory.
    raise (RunError if done.returncode in (1, -9) else InputError)(cause)
