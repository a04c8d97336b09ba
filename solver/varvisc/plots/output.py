"""Where a study's figures and tables go, with the captions that the report shows."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

from varvisc.analysis.runs import open_member
from varvisc.plots import tables
from varvisc.plots.style import OURS
from varvisc.storage.atomic import atomic, write_text

INDEX = "captions.json"


class Output:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._index: dict[str, dict[str, Any]] = {"figures": {}, "tables": {}}

    def run(self, member: xr.Dataset) -> xr.Dataset | None:
        """The run file behind one point of a study's dataset; None if it diverged."""
        return self.named_run(member["run"].item(), member)

    def named_run(self, name: str, study: xr.Dataset | None = None) -> xr.Dataset | None:
        """To be shown as the study asks, which may have changed since the run was solved."""
        run = open_member(self._folder / "runs" / name)
        if run is None or study is None or "report" not in study.attrs:
            return run
        return run.assign_attrs(report=study.attrs["report"])

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        for suffix in ("pdf", "png"):
            with atomic(self._folder / "figures" / f"{name}.{suffix}") as partial:
                figure.savefig(partial, format=suffix)
        has_ours = any("†" in text.get_text() for text in figure.findobj(Text))
        self._note("figures", name, {"caption": caption + OURS * has_ours})

    def view(self, name: str, view: dict[str, Any], caption: str) -> None:
        self._note("figures", name, {"caption": caption, "view": view})

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        digits: int = 4,
        shown: pd.DataFrame | None = None,
    ) -> None:
        """The CSV file has the whole frame. Readers get `shown` in its place, if there is one."""
        cells = tables.formatted(frame if shown is None else shown, digits)
        caption += OURS * ("†" in cells.to_csv())
        stem = self._folder / "tables" / name
        write_text(stem.with_suffix(".csv"), tables.to_csv(frame))
        write_text(stem.with_suffix(".md"), tables.to_markdown(cells, caption))
        write_text(stem.with_suffix(".tex"), tables.to_latex(cells))
        entry = {"caption": caption, "columns": list(cells), "rows": cells.to_numpy().tolist()}
        self._note("tables", name, entry)

    def checks(self, dataset: xr.Dataset) -> None:
        fields = ("ours", "reference", "difference", "tolerance", "passed")
        frame = tables.frame_of(dataset, ["check"], {f"check_{name}": name for name in fields})
        self.table("checks", frame, dataset.attrs["check_note"], digits=6)

    def _note(self, kind: str, name: str, entry: dict[str, Any]) -> None:
        self._index[kind][name] = entry
        write_text(self._folder / kind / INDEX, json.dumps(self._index[kind]))


def read_index(folder: Path) -> dict[str, Any]:
    return json.loads((folder / INDEX).read_text()) if (folder / INDEX).exists() else {}
