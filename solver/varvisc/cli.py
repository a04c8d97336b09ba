"""The `varvisc` command."""

import argparse
import gc
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path

from varvisc import api
from varvisc.errors import InputError, RunError
from varvisc.provenance import PROJECT
from varvisc.runtime import configure, is_launched, launched_rank, own_process
from varvisc.version import __version__

log = logging.getLogger("varvisc")


def _become_ranks(count: int, arguments: list[str]) -> None:
    """As the workflow starts a job, with the mpiexec that belongs to this Python."""
    folders = [str(Path(sys.prefix, "bin")), os.environ.get("PATH", os.defpath)]
    launch = ["bash", str(PROJECT / "workflow/scripts/launch.sh"), str(count)]
    command = [*launch, "mpiexec", "-n", str(count), sys.executable, "-m", "varvisc", *arguments]
    # On one machine Open MPI need not spend a second probing for networks.
    shared = (
        {} if "SLURM_JOB_ID" in os.environ else {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,sm"}
    )
    os.execvpe("bash", command, shared | os.environ | {"PATH": os.pathsep.join(folders)})


def _solve(arguments: argparse.Namespace) -> None:
    output = arguments.output or arguments.case.with_suffix(".nc")
    if arguments.cores < 1:
        raise InputError(f"--cores: must be at least 1, not {arguments.cores}")
    if arguments.cores > 1:
        if is_launched():
            raise InputError("--cores: starts its own ranks, so leave out it or mpiexec")
        options = [f"--output={output}", *(["--verbose"] if arguments.verbose else [])]
        _become_ranks(arguments.cores, ["solve", *options, "--", str(arguments.case)])
    run = api.solve(arguments.case, output)
    log.info("wrote %s", output)
    if run:  # only rank 0 has it
        from varvisc.measures.wording import summary

        print(summary(run))


def _check(arguments: argparse.Namespace) -> None:
    from varvisc.studies.check import check_file

    print(check_file(arguments.file))


def _fit(arguments: argparse.Namespace) -> None:
    from varvisc.studies.fit_request import Request, fit

    print(fit(Request(*(getattr(arguments, name) for name in Request._fields))))


def _study(arguments: argparse.Namespace) -> None:
    from varvisc.studies.command import run_study

    folder = arguments.output or arguments.file.with_suffix(".results")
    print(run_study(arguments.file, folder, arguments.accuracy, arguments.cores, arguments.profile))


def _init(arguments: argparse.Namespace) -> None:
    from varvisc.scaffold import create_project, update_project

    if arguments.update:
        kept = update_project(arguments.folder)
        print(f"Updated {arguments.folder}. The files that were replaced are in {kept}.")
        return
    create_project(arguments.folder)
    print(f"Created {arguments.folder}. In it, `snakemake --cores 2` reproduces the paper.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="varvisc",
        description="Incompressible flow with variable viscosity.",
        epilog="Exit status: 2 for bad input, 1 for a failed run.",
    )
    parser.add_argument("--version", action="version", version=f"varvisc {__version__}")
    parser.set_defaults(verbose=False)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = commands.add_parser("solve", help="run one case, or continue it from its checkpoint")
    solve.add_argument("case", type=Path, metavar="CASE.yaml")
    solve.add_argument("-o", "--output", type=Path, metavar="RUN.nc", help="default: CASE.nc")
    solve.add_argument("-c", "--cores", type=int, default=1, metavar="N", help="default: 1")
    solve.add_argument("-v", "--verbose", action="store_true", help="log every linear solve")
    solve.set_defaults(command=_solve)

    check = commands.add_parser("check", help="check a case or a config, or describe a mesh")
    check.add_argument("file", type=Path, metavar="FILE")
    check.set_defaults(command=_check)

    study = commands.add_parser("study", help="run a case or a file of studies, and write a report")
    study.add_argument("file", type=Path, metavar="FILE")
    study.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: FILE.results")
    study.add_argument(
        "--accuracy",
        type=float,
        metavar="TOLERANCE",
        help="refine until this relative error is met",
    )
    study.add_argument("-c", "--cores", metavar="N", help="default: all")
    study.add_argument("--profile", help="a Snakemake profile, or ours: slurm, generic")
    study.set_defaults(command=_study)

    fit = commands.add_parser(
        "fit", help="fit a viscosity law or a polymer to a rheometer's export"
    )
    fit.add_argument(
        "files",
        type=Path,
        metavar="FILE",
        nargs="+",
        help="a flow curve, a frequency sweep, or both",
    )
    fit.add_argument(
        "--temperatures",
        nargs="+",
        default=[],
        metavar="T",
        help="of each file, or of each table in one file, as 180degC or 453K",
    )
    fit.add_argument("--shift", default="arrhenius", help="arrhenius, wlf or exponential")
    fit.add_argument("--block", type=int, metavar="N", help="which of the file's tables, from 1")
    fit.add_argument("--law", help="fit only this law")
    for column in ("shear-rate", "stress", "viscosity"):
        fit.add_argument(
            f"--{column}", metavar="COLUMN", help="by its heading or number, as in 2 or '2 [cP]'"
        )
    fit.add_argument("--plot", type=Path, metavar="FIGURE.png", help="draw the fit")
    polymer = fit.add_argument_group("a polymer, from a frequency sweep of G' and G''")
    polymer.add_argument(
        "--model", help="giesekus, ptt, exponential_ptt, fene_p, oldroyd_b or best"
    )
    polymer.add_argument("--modes", type=int, metavar="N", help="default: the fewest that fit")
    polymer.add_argument(
        "--sweep", type=int, metavar="N", help="which of the file's tables, from 1"
    )
    polymer.add_argument(
        "--frequency", metavar="COLUMN", help="Hz, rad/s, or a column as in '1 [Hz]'"
    )
    for column in ("storage", "loss"):
        polymer.add_argument(f"--{column}", metavar="COLUMN", help="as in 2 or '2 [kPa]'")
    fit.set_defaults(command=_fit)

    init = commands.add_parser("init", help="copy the workflow and its config into a folder")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument(
        "--update", action="store_true", help="after an upgrade: renew DIR's rules, not its config"
    )
    init.set_defaults(command=_init)
    return parser


def exit_status(action: Callable[[], object], verbose: bool = False) -> int:
    """Run a command's body, with log lines and errors on rank 0's standard error."""
    configure()
    # Importing Firedrake creates millions of lasting objects; collecting among them is wasted time.
    gc.set_threshold(100_000)
    is_root = launched_rank() == 0
    log.handlers = [logging.StreamHandler() if is_root else logging.NullHandler()]
    log.setLevel(logging.DEBUG if verbose else logging.INFO)
    log.propagate = False
    try:
        action()
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError) as error:
        log.error("error: %s", error)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        log.error("interrupted")
        return 130
    finally:
        gc.freeze()
    return 0


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if argv is None:
        del sys.argv[1:]  # PETSc would read them as its own options
        own_process.set()
    return exit_status(lambda: arguments.command(arguments), arguments.verbose)
