"""`varvisc init`: a folder of one's own in which to run the workflow."""

import shutil
from pathlib import Path

from varvisc.errors import InputError
from varvisc.provenance import PROJECT

_PARTS = ("Snakefile", "config.yaml", "workflow", "profiles", "envs", "results/README.md")
# They install varvisc from its source, which a project does not have.
_OF_THE_CHECKOUT = ("install.sh", "container.sh", "Dockerfile", "varvisc.def")


def create_project(folder: Path) -> None:
    if taken := [part for part in _PARTS if (folder / part).exists()]:
        raise InputError(f"{folder}: already has {', '.join(taken)}; nothing was changed")
    try:
        (folder / "results").mkdir(parents=True, exist_ok=True)
        for part in _PARTS:
            if (PROJECT / part).is_dir():
                ignored = shutil.ignore_patterns("__pycache__", *_OF_THE_CHECKOUT)
                shutil.copytree(PROJECT / part, folder / part, ignore=ignored)
            else:
                shutil.copyfile(PROJECT / part, folder / part)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error}") from None
