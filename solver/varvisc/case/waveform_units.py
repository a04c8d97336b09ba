"""The units in a waveform's headings, as its `scale` and `time_scale`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from varvisc.errors import InputError
from varvisc.tables import units
from varvisc.tables.headings import stated_unit, units_in_remarks
from varvisc.tables.units import Conversion, UnitError
from varvisc.tables.waveform import read_recording

NEAR = 5  # a factor that is given may differ so much from the heading's unit, as for a doubled flow
_NAMES = (
    r"^[tqpuvwfxy]$|time|zeit|temps|tiempo|flow|rate|volum|flux|fluss|strom|debit|caudal|discharge"
    r"|veloc|speed|geschw|vitesse|peak|press|pres+ion|druck|omega|ω|angular|amplitude|signal|wave"
)
_HOLDS = {"time_scale": "times", "scale": "values"}
_IN_CGS = {
    "m^3/s": "cm^3/s",
    "m^2/s": "cm^2/s",
    "m/s": "cm/s",
    "Pa": "dyn/cm^2",
}


class WithUnits(NamedTuple):
    waveform: Any
    conversion: Conversion | None = None
    """That of its values, if their heading gave it."""
    warnings: Sequence[str] = ()


def with_stated_units(
    given: Any, folder: Path, wanted: list[str], has_units: bool, is_cgs: bool
) -> WithUnits:
    """A factor that is given keeps its meaning: it acts on the numbers as the file has them."""
    waveform = dict(given) if isinstance(given, dict) else {"file": given}
    try:
        path, sheet = folder / Path(waveform["file"]).expanduser(), waveform.get("sheet")
        columns = [*map(str, waveform.get("columns") or ())]
        recording = read_recording(path, columns, None if sheet is None else str(sheet))
    except (InputError, KeyError, TypeError, ValueError, RuntimeError):
        return WithUnits(given)  # checking the case says what is wrong
    used, warnings = None, []
    for key, heading, options in zip(_HOLDS, recording.headings, (["s"], wanted), strict=True):
        column = f"column '{heading}'" if heading else f"column of {_HOLDS[key]}"
        about = f"the {column} of {path.name}"
        try:
            conversion, strange = stated_unit(heading, options, _NAMES)
        except UnitError as error:
            if has_units and key not in waveform:
                raise ValueError(
                    f"{about} {error}; if it holds the {_HOLDS[key]} that are wanted here, give "
                    f"its unit as '{key}'"
                ) from None
            continue
        if conversion is None:
            strange += units_in_remarks(recording.remarks, options)
            if strange and has_units and key not in waveform:
                warnings.append(
                    f"{about} is taken as it stands, though '{' '.join(strange)}' may state a "
                    f"unit; give '{key}', even if it is 1"
                )
            continue
        factor = conversion.factor
        if is_cgs and (cgs := _IN_CGS.get(conversion.wanted)):
            factor /= units.conversion(cgs, (conversion.wanted,)).factor
        if key in waveform:
            is_a_number = isinstance(scale := waveform[key], int | float)
            if has_units and is_a_number and not 1 / NEAR < abs(scale) / factor < NEAR:
                warnings.append(
                    f"{about} has a unit that needs a factor of {factor:.6g}, but '{key}' is "
                    f"{scale:.6g} and holds in its place"
                )
        elif has_units:
            waveform[key] = float(f"{factor:.15g}")
            used = conversion if key == "scale" else used
        elif not math.isclose(factor, 1):
            warnings.append(
                f"{about} is taken as it stands, since the case has no units; give '{key}', "
                f"which is {factor:.6g} for SI"
            )
    return WithUnits(waveform, used, warnings)
