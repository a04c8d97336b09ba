"""The tables that set a study's runs side by side."""

import pandas as pd
import xarray as xr

from varvisc.analysis.answers import in_words
from varvisc.analysis.runs import each, sweep_of
from varvisc.case.report import Display
from varvisc.plots.curves import Quantities, series_of
from varvisc.plots.output import Output
from varvisc.plots.style import axis_title, axis_values
from varvisc.plots.tables import frame_of
from varvisc.plots.units import display_of, labelled

_COMPARED: Quantities = {
    "scheme": ("scheme", ""),
    "cell_count": ("cells", ""),
    "pressure_drop": ("pressure drop", "pressure"),
    "estimated_pressure_drop_error": ("its mesh error", ""),
    "mean_wall_shear": ("mean wall shear", "wall_shear"),
    "estimated_mean_wall_shear_error": ("its mesh error ", ""),
    "max_speed": ("max speed", "speed"),
    "outlet_cross_flow": ("outlet cross-flow", "speed"),
    "max_wall_shear": ("max wall shear", "wall_shear"),
    "max_averaged_wall_shear": ("max TAWSS", "wall_shear"),
    "max_oscillatory_shear_index": ("max OSI", ""),
    "e_u": ("velocity error", ""),
    "e_p": ("pressure error", ""),
    "final_change": ("last change", ""),
    "warnings": ("warnings", ""),
    "failure": ("failure", ""),
}
_OF_UNSTEADY_FLOW = ("max_averaged_wall_shear", "max_oscillatory_shear_index", "final_change")
_FINAL: Quantities = {
    "probe_pressure": ("pressure", "pressure"),
    "probe_velocity": ("velocity", "speed"),
    "force": ("force", "force"),
    "probe_scalar": ("{}", ""),
    "scalar_flux": ("flux of {}", ""),
    "torque": ("torque", "torque"),
    "flow_rate": ("flow rate", "flow_rate"),
    "mass_imbalance": ("mass imbalance", "flow_rate"),
}


def is_unsteady(dataset: xr.Dataset) -> bool:
    return dataset.sizes["time"] > 1


def in_shown_units(dataset: xr.Dataset, names: Quantities) -> tuple[xr.Dataset, dict[str, str]]:
    """The dataset with those variables converted, and their headings."""
    units = {name: display_of(kind, dataset) for name, (_, kind) in names.items()}
    converted = {n: unit(dataset[n]) for n, unit in units.items() if unit.label and n in dataset}
    headings = {name: labelled(words, units[name]) for name, (words, _) in names.items()}
    return dataset.assign(converted), headings


def _with_sweep_in_words(frame: pd.DataFrame, dataset: xr.Dataset) -> pd.DataFrame:
    for name in sweep_of(dataset):
        if (column := "τ" if name == "tau" else name) not in frame:
            continue
        values, unit = axis_values(dataset, name)
        heading = labelled(axis_title(dataset, name), Display(unit))
        if heading != column and heading in frame:
            heading += ", as given"
        # Rounded, since a conversion leaves 60 as 59.99999999999999.
        shown = [float(f"{v:.12g}") if isinstance(v, float) else v for v in values.tolist()]
        by_label = dict(zip(dataset[name].values.tolist(), shown, strict=True))
        frame = frame.assign(**{column: frame[column].map(by_label)})
        frame = frame.rename(columns={column: heading})
    return frame


def sweep_table(
    dataset: xr.Dataset,
    output: Output,
    name: str,
    frame: pd.DataFrame,
    caption: str,
    digits: int = 4,
) -> None:
    """With its sweep in words and in the shown units, and its mesh errors in words."""
    frame = _with_sweep_in_words(frame, dataset)
    errors = [column for column in frame if str(column).startswith("its mesh error")]
    shown = frame.assign(**{column: frame[column].map(in_words, "ignore") for column in errors})
    output.table(name, frame, caption, digits, shown)


def comparison(dataset: xr.Dataset, output: Output) -> None:
    dataset, columns = in_shown_units(dataset, _COMPARED)
    for name in () if is_unsteady(dataset) else _OF_UNSTEADY_FLOW:
        del columns[name]
    caption = (
        "Each run at its final time. The pressure drop is the largest from the inlet to an outlet; "
        "each mesh error is relative, and is the run's own estimate."
    )
    frame = frame_of(dataset, sweep_of(dataset), columns)
    sweep_table(dataset, output, "comparison", frame, caption)


def final_values(dataset: xr.Dataset, output: Output) -> None:
    names = {n: words for n, words in _FINAL.items() if n != "torque" or dataset["turns"].any()}
    rows = []
    for labels, member in each(dataset, sweep_of(dataset)):
        last = member.sel(time=member["end_time"].fillna(0).item(), method="nearest")
        row = {"τ" if name == "tau" else name: label for name, label in labels.items()}
        for key, value in series_of(last, "time", names).items():
            heading = ", ".join(filter(None, [key.quantity, key.where]))
            row[labelled(heading, key.unit)] = value.item()
        rows.append(row)
    caption = "Probes, forces and flow rates at the final time."
    sweep_table(dataset, output, "final_values", pd.DataFrame(rows), caption)
