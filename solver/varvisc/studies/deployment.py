"""Where a job's Python comes from: beside Snakemake, a conda environment, or a container."""

import hashlib
import os
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from varvisc.errors import InputError
from varvisc.studies.engine import Invocation
from varvisc.studies.session import STATE

IMAGE = "varvisc.sif"


class Deployment:
    def __init__(self, invocation: Invocation, project: Path, code: Path) -> None:
        self._invocation, self._code = invocation, code
        self.image: str | None = None
        if invocation.uses_container:
            if invocation.uses_conda:
                raise InputError(
                    "the image holds every rule's environment; give "
                    "--software-deployment-method either conda or apptainer, and not both"
                )
            self.image = self._located(os.environ.get("VARVISC_IMAGE") or str(project / IMAGE))
            if os.geteuid() == 0:  # inside a container, root lacks what Apptainer would ask for
                os.environ.setdefault("APPTAINER_USERNS", "1")

    def _located(self, image: str) -> str:
        if "://" in image:
            return image
        path = Path(image).absolute()
        if self._invocation.executes and not path.exists():
            raise InputError(
                f"there is no image {image}; build it with `make image`, or set VARVISC_IMAGE"
            )
        if shlex.quote(name := os.path.relpath(path)) == name:
            return name
        # Snakemake refuses a path with a space, and quotes none.
        link = STATE / f"image-{hashlib.sha256(bytes(path)).hexdigest()[:16]}.sif"
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path)
        return str(link)

    def share(self, folders: Iterable[Path]) -> None:
        """A container sees the working folder. Show it these too."""
        if not self.image:
            return
        # Both as they are named and where they really are, as either may be a link.
        places = {Path(one) for f in folders for one in (os.path.abspath(f), f.resolve())}  # noqa: PTH100
        outside = sorted(str(place) for place in places if not place.is_relative_to(Path.cwd()))
        if awkward := [place for place in outside if {*",:"} & {*place}]:
            raise InputError(f"{awkward[0]}: Apptainer cannot mount a path with ',' or ':'")
        for program in ("APPTAINER", "SINGULARITY"):
            bound = os.environ.get(f"{program}_BIND", "").split(",")
            os.environ[f"{program}_BIND"] = ",".join(filter(None, dict.fromkeys(bound + outside)))

    def command(self, ranks: int = 1, mpi_launcher: Sequence[str] = ()) -> str:
        """What starts workflow/scripts/job.py, as text for the shell."""
        own_python = ["python", "-E", "-s"]  # blind to the packages of Snakemake and of the user
        if self.image:
            cache = shlex.quote(str((STATE / "kernels").absolute()))
            settings, python = f"FIREDRAKE_CACHE_DIR={cache}", own_python
        elif self._invocation.uses_conda:
            # If another conda environment was active, this one may come after .venv/ on the PATH.
            settings, python = 'PATH="$CONDA_PREFIX/bin:$PATH"', own_python
        else:
            # The mpiexec that belongs to this Python, though its environment may not be active.
            settings = f'PATH={shlex.quote(str(Path(sys.prefix, "bin")))}:"$PATH"'
            python = [sys.executable]
        mpi = [*mpi_launcher, "-n", str(ranks)] if ranks > 1 else []
        launch = ["bash", str(self._code / "launch.sh"), str(ranks), *mpi]
        return f"{settings} {shlex.join([*launch, *python, str(self._code / 'job.py')])}"
