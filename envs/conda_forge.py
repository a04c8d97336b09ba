"""Installs and pins conda-forge's packages, on a machine that need not have a conda.

conda_forge.py install PREFIX NAME... [--moved-to PATH]    the packages of NAME.linux-64.pin.txt
conda_forge.py pin                                         write those files from pins.txt
"""

import argparse
import asyncio
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

import rattler

ENVS = Path(__file__).parent
CHANNEL, PLATFORM = "conda-forge", "linux-64"
# The oldest machine that the pins are for: RHEL 8, on any x86-64 processor.
OLDEST = [("__unix", "0", "0"), ("__linux", "4.18", "0"), ("__glibc", "2.28", "0")]
OLDEST += [("__archspec", "1", "x86_64")]
# Each group is solved as one, since .venv/ and the image hold several of its environments.
GROUPS = [("mesh", "solve", "analysis", "system", "varvisc"), ("tools",)]
GROUPS += [("openfoam",), ("pyoomph",)]
# The `varvisc` command does in one process what the workflow does in several environments.
UNIONS = {"varvisc": ("mesh", "solve", "analysis")}
PYPI_NAMES = {
    "matplotlib-base": "matplotlib",
    "python-gmsh": "gmsh",
    "python-symengine": "symengine",
}
# On conda-forge these are not the Python packages, and are numbered otherwise.
UNRELATED = {"symengine", "tzdata"}
_LISTED = re.compile(r"(?<=\n  - )(?!conda-forge)([\w.-]+)(?:=[^=\n]+(=\S+)?)?")


def pin_file(name: str) -> Path:
    return ENVS / f"{name}.{PLATFORM}.pin.txt"


def lines_of(path: Path) -> list[str]:
    return [line for line in path.read_text().splitlines() if line and not line.startswith("#")]


def canonical(name: str) -> str:
    return PYPI_NAMES.get(name, name).lower().replace("_", "-")


async def install(prefix: Path, names: list[str], moved_to: str | None) -> None:
    if str(here := rattler.Subdir.current()) != PLATFORM:
        sys.exit(f"the pins are for {PLATFORM}, and this machine is {here}")
    cache = Path(os.environ["VARVISC_CACHE"], CHANNEL)
    pins = {line for name in names for line in lines_of(pin_file(name))}
    records = await rattler.solve(
        [CHANNEL],
        ["{} =={} {}".format(*line.split("=")) for line in sorted(pins)],
        gateway=rattler.Gateway(cache / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(
        records,
        prefix,
        cache_dir=cache / "packages",
        show_progress=sys.stderr.isatty(),
        alternative_target_prefix=moved_to,
    )


async def solved(
    specs: Iterable[str], constraints: list[str], **choices: list[rattler.RepoDataRecord]
) -> list[rattler.RepoDataRecord]:
    machine = [
        rattler.GenericVirtualPackage(
            rattler.PackageName(name), rattler.Version(version), rattler.BuildString(build)
        )
        for name, version, build in OLDEST
    ]
    return await rattler.solve(
        [CHANNEL],
        list(specs),
        platforms=[PLATFORM, "noarch"],
        virtual_packages=machine,
        constraints=constraints,
        **choices,
    )


def listed(name: str, versions: dict[str, str]) -> list[str]:
    """The packages of NAME.yaml, whose versions are brought up to date."""
    path = ENVS / f"{name}.yaml"
    text = _LISTED.sub(
        lambda found: f"{found[1]}={versions[canonical(found[1])]}{found[2] or ''}",
        path.read_text(),
    )
    path.write_text(text)
    return [
        f"{package} =={versions[canonical(package)]} {build[1:] or '*'}"
        for package, build in _LISTED.findall(text)
    ]


def unite(name: str, parts: Iterable[str]) -> None:
    files = [f"{part}.yaml" for part in parts]
    found = {m[0] for file in files for m in _LISTED.finditer((ENVS / file).read_text())}
    title = f"# Written by `make pins`, from {', '.join(files)}. For `snakemake benchmark`."
    lines = [title, "channels:", f"  - {CHANNEL}", "dependencies:"]
    lines += [f"  - {package}" for package in sorted(found)]
    (ENVS / f"{name}.yaml").write_text("\n".join([*lines, ""]))


async def pin() -> None:
    pins = dict(line.split("==") for line in lines_of(ENVS / "pins.txt"))
    versions = {canonical(name): version for name, version in pins.items()}
    for script in ENVS.glob("*.post-deploy.sh"):
        script.write_text(
            re.sub(r"([\w-]+)==\d[\w.]*", lambda m: f"{m[1]}=={pins[m[1]]}", script.read_text())
        )
    for name, parts in UNIONS.items():
        unite(name, parts)
    for group in GROUPS:
        wanted = {name: listed(name, versions) for name in group}
        # The others have a Python of their own, which imports nothing of varvisc.
        shared = versions.keys() - UNRELATED if len(group) > 1 else ()
        constraints = [
            f"{spelling} =={versions[name]}"
            for name in shared
            for spelling in {name, name.replace("-", "_")}
        ]
        together = await solved((spec for specs in wanted.values() for spec in specs), constraints)
        for name, specs in wanted.items():
            records = await solved(specs, constraints, pinned_packages=together)
            exact = (f"{CHANNEL}::{r.name.normalized}={r.version}={r.build}" for r in records)
            title = f"# Written by `make pins`, from {name}.yaml and pins.txt."
            pin_file(name).write_text("\n".join([title, *sorted(exact), ""]))


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("pin")
    installing = commands.add_parser("install")
    installing.add_argument("prefix", type=Path)
    installing.add_argument("names", nargs="+")
    installing.add_argument("--moved-to")
    given = parser.parse_args()
    is_pin = given.command == "pin"
    try:
        asyncio.run(pin() if is_pin else install(given.prefix, given.names, given.moved_to))
    except Exception as error:  # rattler's errors share no base class
        sys.exit(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
