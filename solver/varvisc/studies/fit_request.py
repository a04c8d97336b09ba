"""What `varvisc fit` is asked for: a viscosity law or a polymer, and from which files."""

import logging
from pathlib import Path
from typing import NamedTuple

from varvisc.errors import InputError
from varvisc.studies.fit import fit_file
from varvisc.studies.fit_polymer import fit_polymer
from varvisc.tables.choosing import Columns, tables_in
from varvisc.tables.flow_curve import is_steady_shear, read_flow_curve
from varvisc.tables.frequency_sweep import is_oscillatory, read_frequency_sweep

log = logging.getLogger(__name__)


class Request(NamedTuple):
    """The command's arguments."""

    files: list[Path]
    plot: Path | None
    block: int | None
    shear_rate: str | None
    stress: str | None
    viscosity: str | None
    law: str | None
    temperatures: list[str]
    shift: str
    model: str | None
    modes: int | None
    sweep: int | None
    frequency: str | None
    storage: str | None
    loss: str | None

    @property
    def curve_columns(self) -> Columns:
        return {"shear_rate": self.shear_rate, "stress": self.stress, "viscosity": self.viscosity}

    @property
    def sweep_columns(self) -> Columns:
        return {"frequency": self.frequency, "storage": self.storage, "loss": self.loss}

    @property
    def names_a_polymer(self) -> bool:
        options = (self.model, self.modes, self.sweep, *self.sweep_columns.values())
        return any(option is not None for option in options)


class _Contents(NamedTuple):
    """The numbers of a file's tables, by what their headings say."""

    oscillatory: list[int]
    steady: list[int]

    @classmethod
    def of(cls, path: Path) -> "_Contents":
        tables = list(enumerate(tables_in(path), 1))
        return cls(
            [number for number, table in tables if is_oscillatory(table)],
            [number for number, table in tables if is_steady_shear(table)],
        )

    def has_a_flow_curve(self, request: Request) -> bool:
        if any(request.curve_columns.values()):
            return True
        if request.block in self.oscillatory:
            return request.block in self.steady
        return bool(self.steady or request.block)


def fit(request: Request) -> str:
    contents = [_Contents.of(path) for path in request.files]
    if _is_for_a_polymer(request, contents):
        return _polymer(request, contents)
    text = fit_file(
        request.files,
        request.block,
        request.law,
        request.curve_columns,
        request.plot,
        request.temperatures,
        request.shift,
    )
    if contents[0].oscillatory and not (request.law or request.temperatures):
        log.info("The file has G′ and G″ too. To fit a polymer to both, add --model best.")
    return text


def _is_for_a_polymer(request: Request, contents: list[_Contents]) -> bool:
    """An export of many tests gives a law, unless an option asks for more."""
    if request.names_a_polymer:
        return True
    sweeps = [one for one in contents if one.oscillatory]
    if sweeps and len(contents) > 1 and not request.temperatures:
        return True
    return not all(one.has_a_flow_curve(request) for one in sweeps)


def _polymer(request: Request, contents: list[_Contents]) -> str:
    if request.temperatures:
        raise InputError(
            "--temperatures: a polymer is fitted at one temperature; fit its sweep there, and give "
            "the case's 'viscosity' a 'shift'"
        )
    if request.law:
        raise InputError("--law: is for a flow curve; with a frequency sweep, choose a --model")
    block, table = request.block, request.sweep
    curve_file: Path | None = request.files[0]
    if len(contents) == 1:
        sweep_file = request.files[0]
        if not contents[0].has_a_flow_curve(request):
            curve_file, table = None, table or block
    else:
        sweep_file, curve_file = _told_apart(request.files, contents)
    sweep = read_frequency_sweep(sweep_file, table, request.sweep_columns)
    curve = read_flow_curve(curve_file, block, request.curve_columns) if curve_file else None
    return fit_polymer(sweep, curve, request.model, request.modes, request.plot)


def _told_apart(paths: list[Path], contents: list[_Contents]) -> tuple[Path, Path]:
    """The sweep's file and the flow curve's. If the headings do not tell, that is their order."""
    if len(paths) > 2 or all(one.oscillatory and not one.steady for one in contents):
        raise InputError("a polymer is fitted to one frequency sweep, and at most one flow curve")
    first, second = ((bool(one.oscillatory), not one.steady) for one in contents)
    return (paths[1], paths[0]) if second > first else (paths[0], paths[1])
