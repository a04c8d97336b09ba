"""`varvisc init`: a folder of one's own in which to run the workflow."""

import shutil
from itertools import count
from pathlib import Path

from varvisc.errors import InputError
from varvisc.provenance import PROJECT

_PARTS = ("Snakefile", "config.yaml", "workflow", "profiles", "envs", "results/README.md")
# What must fit the installed varvisc. The rest is the user's to edit.
_MACHINERY = ("Snakefile", "workflow/rules", "workflow/scripts", "workflow/study.smk", "envs")
# They install varvisc from its source, which a project does not have.
_OF_THE_CHECKOUT = ("install.sh", "toolchain.sh", "debian-packages.txt", "Dockerfile")


def create_project(folder: Path) -> None:
    if taken := [part for part in _PARTS if (folder / part).exists()]:
        raise InputError(f"{folder}: already has {', '.join(taken)}; nothing was changed")
    _copy(_PARTS, folder)


def update_project(folder: Path) -> Path:
    """Returns the folder that keeps what was replaced."""
    if not (folder / "workflow/rules").is_dir() or folder.resolve() == PROJECT.resolve():
        raise InputError(f"{folder}: was not made by `varvisc init`; nothing was changed")
    kept = next(path for n in count(1) if not (path := folder / f"replaced-{n}").exists())
    try:
        (kept / "workflow").mkdir(parents=True)
        for part in _MACHINERY:
            if (folder / part).exists():
                (folder / part).rename(kept / part)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error}") from None
    _copy(_MACHINERY, folder)
    return kept


def _copy(parts: tuple[str, ...], folder: Path) -> None:
    try:
        (folder / "results").mkdir(parents=True, exist_ok=True)
        for part in parts:
            if (PROJECT / part).is_dir():
                ignored = shutil.ignore_patterns("__pycache__", *_OF_THE_CHECKOUT)
                shutil.copytree(PROJECT / part, folder / part, ignore=ignored)
            else:
                shutil.copyfile(PROJECT / part, folder / part)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error}") from None
