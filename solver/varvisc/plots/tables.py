"""One table as CSV, Markdown and LaTeX. Text stays text in all three."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.analysis.runs import each
from varvisc.plots.style import form_name

_MATHEMATICS = {
    "τ": r"\tau",
    "ν": r"\nu",
    "γ": r"\gamma",
    "†": r"^\dagger",
    "∇": r"\nabla",
    "−": "-",
    "×": r"\times",
    "²": "^2",
    "₁": "_1",
    "∞": r"^\infty",
    "‖": r"\|",
    "∈": r"\in",
    "ˢ": r"^\mathrm{s}",
    "<": "<",
    ">": ">",
    "|": "|",
}
_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: f"${command}$" for letter, command in _MATHEMATICS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
}


def frame_of(dataset: xr.Dataset, sweep: list[str], columns: dict[str, str]) -> pd.DataFrame:
    """One row for each combination of `sweep`, and those of `columns` that hold anything."""
    present = {
        name: f"{heading} (result)" if heading in sweep else heading
        for name, heading in columns.items()
        if name in dataset and name not in sweep
    }
    rows = [
        {"τ" if name == "tau" else name: label for name, label in labels.items()}
        | {heading: part[name].item() for name, heading in present.items()}
        for labels, part in each(dataset, sweep)
    ]
    return pd.DataFrame(rows).replace("", np.nan).dropna(axis="columns", how="all")


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return " ".join(form_name(value).split())
    if pd.isna(value):
        return "–"
    if abs(value) < 1e7 and value == round(value):
        return f"{value:,.0f}"
    return (
        f"{value:#.{digits}g}".rstrip(".")
        if 1e-2 <= abs(value) < 1e4
        else f"{value:.{digits - 1}e}"
    )


def formatted(frame: pd.DataFrame, digits: int) -> pd.DataFrame:
    cells = frame.astype(object).map(lambda value: _cell(value, digits))
    for exact in {"τ", "tolerance", "mesh_size", "Re"}.intersection(frame.columns):
        cells[exact] = [f"{v:g}" if isinstance(v, float) else str(v) for v in frame[exact]]
    return cells


def _with_text(frame: pd.DataFrame, change: Any) -> pd.DataFrame:
    changed = frame.map(lambda value: change(value) if isinstance(value, str) else value)
    return changed.rename(columns=change)


def to_csv(frame: pd.DataFrame) -> str:
    def inert(text: str) -> str:
        """A spreadsheet would run a cell that starts like a formula."""
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text

    return _with_text(frame, inert).to_csv(index=False)


def to_markdown(cells: pd.DataFrame, caption: str) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*|<>\[\]$&]|(?<!\w)_|_(?!\w))", r"\\\1", text)

    table = _with_text(cells, escape).to_markdown(index=False, disable_numparse=True)
    return f"{escape(caption)}\n\n{table}\n"


def to_latex(cells: pd.DataFrame) -> str:
    def escape(text: str) -> str:
        if number := re.fullmatch(r"(-?[\d.]+)e([+-]\d+)", text):
            return rf"${number[1]}\times10^{{{int(number[2])}}}$"
        escaped = "".join(_LATEX.get(letter, letter) for letter in text)
        return "{}" + escaped if escaped.startswith(("[", "*")) else escaped

    return "% Needs \\usepackage{booktabs}\n" + _with_text(cells, escape).to_latex(index=False)
