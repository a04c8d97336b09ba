"""One look for all figures: the width of a journal page, and Okabe and Ito's colours."""

from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from varvisc.case.study import format_label
from varvisc.physics.formulations import FORMULATIONS

matplotlib.style.use(Path(__file__).with_name("journal.mplstyle"))

WIDTH = 6.8
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^Dv<>p"
OURS = " SDP† is our form, not the paper's."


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


def title(labels: dict[str, Any]) -> str:
    parts = []
    for name, label in labels.items():
        if name == "formulation":
            parts.append(form_name(label))
        elif isinstance(label, str):
            parts.append(literal(label))
        else:
            parts.append(f"{'τ' if name == 'tau' else literal(name)} = {literal(label)}")
    return ", ".join(parts)


def legend_above(figure: Figure, columns: int = 6) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()), list(entries), loc="outside upper center", ncols=columns
        )
