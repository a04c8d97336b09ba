"""One look for all figures: the width of a journal page, and Okabe and Ito's colours."""

import re
import textwrap
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from varvisc.case.report import KINDS, Display
from varvisc.case.study import format_label
from varvisc.physics.formulations import FORMULATIONS
from varvisc.plots.units import display_of

matplotlib.style.use(Path(__file__).with_name("journal.mplstyle"))

WIDTH = 6.8
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^Dv<>p"
OURS = " SDP† is our form, not the paper's."
LETTERS_PER_INCH = 15
# A sweep's key in words, by its ending. Each part that is left is put before them.
_WORDS = {
    r"time\.step": "time step",
    r"viscosity\.[mn]u": "viscosity",
    r"viscosity\.[mn]u_max": "zero-shear viscosity",
    r"viscosity\.[mn]u_min": "infinite-shear viscosity",
    r"viscosity\.n": "flow index",
    r"viscosity\.k": "consistency",
    r"viscosity\.a": "transition exponent",
    r"viscosity\.m": "the law's m",
    r"viscosity\.lambda": "time constant",
    r"viscosity\.(yield_stress|shift\..*)": r"\1",
    r"(?:scalars\.)?(\w+)\.boundaries\.(.+)\.value": r"\2 \1",
    r"(?:scalars\.)?(\w+)\.boundaries\.(.+)\.(\w+)": r"\2 \1 \3",
    r"boundaries\.(.+)\.peak": r"\1 peak speed",
    r"boundaries\.(.+)\.value(\.\d)?": r"\1 velocity\2",
    r"(?:boundaries|scalars)\.(.+)": r"\1",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def grid(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    """`height` is that of one row, in inches."""
    figure = Figure(figsize=(WIDTH, rows * height + 0.35))
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def form_name(form: object) -> str:
    return (
        f"{form}†" if form in FORMULATIONS and not FORMULATIONS[str(form)].in_paper else str(form)
    )


def form_style(form: object, markers: bool = False) -> dict[str, Any]:
    """A form has the same colour in every figure. Ours is dashed, as it often lies on GL."""
    index = list(FORMULATIONS).index(str(form))
    style = {"color": f"C{index}", "label": form_name(form)}
    style["linestyle"] = "-" if FORMULATIONS[str(form)].in_paper else "--"
    return style | ({"marker": MARKERS[index], "markerfacecolor": "none"} if markers else {})


def literal(text: object) -> str:
    """Users' text, safe from being read as mathematics or, by a leading _, hidden from legends."""
    escaped = format_label(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def number(value: float, digits: int = 4) -> str:
    """As in print, with no e for the power of ten."""
    factor, _, power = f"{value:z.{max(digits, 5)}g}".partition("e")
    factor = f"{float(f'{float(factor):.{digits}g}'):.12g}".replace("-", "\N{MINUS SIGN}")
    if not power:
        return factor
    return ("" if factor == "1" else f"{factor}×") + power_of_ten(int(power))


def axis_title(dataset: xr.Dataset, name: str) -> str:
    """A sweep's dimension in words, as plain text."""
    key = dataset[name].attrs.get("long_name", name)
    if name != "tau" and name != re.sub(r"\W", "_", key, flags=re.ASCII):
        key = name  # the user named it
    for pattern, words in _WORDS.items():
        if found := re.fullmatch(pattern, key):
            key = found.expand(words)
            break
    key = re.sub(r"\.([012])$", lambda index: f" in {'xyz'[int(index[1])]}", key)
    return re.sub(r"[._]", " ", key).strip()


def _axis_display(dataset: xr.Dataset, name: str) -> Display:
    unit = dataset[name].attrs.get("units", "").replace("^2", "²").replace("^3", "³")
    key = dataset[name].attrs.get("long_name", name)
    if key.endswith("flow_rate") and (unit or dataset.attrs.get("units") == "CGS"):
        is_own_label = unit or name == re.sub(r"\W", "_", key, flags=re.ASCII)
        return display_of("flow_rate", dataset) if is_own_label else Display()
    kind = next((kind for kind, (in_si, *_) in KINDS.items() if in_si == unit), "")
    # A yield stress is not given in mmHg, nor a difference of temperatures in °C.
    kind = {"yield_stress": "wall_shear", "c2": ""}.get(key.rpartition(".")[2], kind)
    display = display_of(kind, dataset)
    return display if display.label else Display(unit)


def axis_values(dataset: xr.Dataset, name: str) -> tuple[np.ndarray, str]:
    """A sweep's values in the units that are shown, and that unit's label. Texts stay texts."""
    values = dataset[name].values
    if values.dtype.kind not in "fi":
        return values, ""
    display = _axis_display(dataset, name)
    return display(values), display.label


def _in_words(dataset: xr.Dataset, name: str, label: float) -> str:
    values, unit = axis_values(dataset, name)
    digits = next(
        (n for n in range(4, 12) if len({number(v, n) for v in values}) == values.size), 12
    )
    value = number(_axis_display(dataset, name)(label), digits)
    return f"{axis_title(dataset, name)} = {value} {unit}".strip()


def plain_title(labels: dict[str, Any], dataset: xr.Dataset | None = None) -> str:
    """For a caption. With the study's dataset, its sweep is in words and in the shown units."""
    parts = []
    for name, label in labels.items():
        if name == "formulation":
            parts.append(form_name(label))
        elif isinstance(label, str):
            parts.append(label)
        elif dataset is not None and name in dataset.dims:
            parts.append(_in_words(dataset, name, label))
        else:
            words = "τ" if name == "tau" else name.replace("_", " ")
            parts.append(f"{words} = {format_label(label)}")
    return ", ".join(parts)


def title(labels: dict[str, Any], dataset: xr.Dataset | None = None) -> str:
    return literal(plain_title(labels, dataset))


def wrapped(text: str, columns: int) -> str:
    """A title, for one of so many panels side by side. If too long, it breaks at its commas."""
    width = round(LETTERS_PER_INCH * (WIDTH - 1) / columns)
    if len(text) <= width:
        return text
    return ",\n".join(textwrap.fill(part, width) for part in text.split(", "))


def upright(label: str) -> str:
    """For the side of a small panel: a long label has its unit on a second line."""
    return "\n(".join(label.rsplit(" (", 1)) if len(label) > 1.7 * LETTERS_PER_INCH else label


def legend_above(figure: Figure, columns: int = 6) -> None:
    """In as many of the columns as fit. The figure grows by the rows after the first."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    if not entries:
        return
    for count in range(min(columns, len(entries)), 0, -1):
        legend = figure.legend(
            list(entries.values()), list(entries), loc="outside upper center", ncols=count
        )
        if count == 1 or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + 0.18 * ((len(entries) - 1) // count))
