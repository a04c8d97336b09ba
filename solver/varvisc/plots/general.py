"""Which tables and figures any study of a flow gets."""

from typing import Any, NamedTuple

import xarray as xr

from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.case.report import Display
from varvisc.measures.of_the_polymer import principal_stress
from varvisc.plots import wall_fields
from varvisc.plots.curves import Curves, Quantities, curves_figure, marked_style, series_of
from varvisc.plots.curves import curve_style as curve_style
from varvisc.plots.fields import Field, field_figure, speed
from varvisc.plots.output import Output
from varvisc.plots.phase import at_phase, has_phase, instant, last_period_from, with_lines_at_phase
from varvisc.plots.refinement import refinement
from varvisc.plots.style import literal, plain_title, title
from varvisc.plots.summary import comparison, final_values, is_unsteady
from varvisc.plots.truncation import truncation
from varvisc.plots.units import display_of, labelled, length_display, report_of, scalar_display
from varvisc.plots.view import view_of
from varvisc.plots.walls import wall_figure

VISIBLE_OSI = 0.002  # one shade of the colour scale
RUNS_PER_FIGURE = 16

_WORDS = {"polymer_stress": "largest principal polymer stress"}
_HISTORIES: Quantities = {
    "flow_rate": ("outward flow rate", "flow_rate"),
    "inlet_pressure": ("inlet pressure", "pressure"),
    "outlet_pressure": ("outlet pressure", "pressure"),
    "kinetic_energy": ("kinetic energy", "energy"),
}
_SETTLING: Quantities = {"relative_change": ("relative change per step", "")}
_AT_POINTS: Quantities = {
    "probe_pressure": ("pressure", "pressure"),
    "probe_velocity": ("velocity", "speed"),
    "force": ("force", "force"),
    "probe_first_normal_stress_difference": ("first normal stress difference", "pressure"),
    "probe_scalar": ("{}", ""),
}
_ON_LINES: Quantities = {
    "line_pressure": ("pressure", "pressure"),
    "line_velocity": ("velocity", "speed"),
    "line_viscosity": ("viscosity", "viscosity"),
    "line_first_normal_stress_difference": ("first normal stress difference", "pressure"),
    "line_scalar": ("{}", ""),
}


class _Member(NamedTuple):
    labels: dict[str, Any]
    part: xr.Dataset
    run: xr.Dataset | None
    style: dict[str, Any]


class _Page:
    """The runs that share each figure."""

    def __init__(self, dataset: xr.Dataset, output: Output, parts: list[Any], suffix: str) -> None:
        self.dataset, self._output, self._suffix = dataset, output, suffix
        self.members = [
            _Member(labels, part, output.run(part), marked_style(dataset, labels, n, len(parts)))
            for n, (labels, part) in enumerate(parts)
        ]
        self.runs = [member.run for member in self.members if member.run is not None]
        self.when = instant(self.runs)

    def figure(self, name: str, figure: Any, caption: str) -> None:
        if figure is not None:
            self._output.figure(name + self._suffix, figure, caption)

    def view(self, view: dict[str, Any], caption: str) -> None:
        self._output.view("view" + self._suffix, view, caption)


def _field(page: _Page, name: str, key: str, field: Field, unit: Display, **scaling: Any) -> None:
    panels = [
        (title(m.labels, page.dataset), None if m.run is None else at_phase(m.run))
        for m in page.members
    ]
    words, limits = _WORDS.get(key, key.replace("_", " ")), report_of(page.dataset).ranges.get(key)
    figure = field_figure(
        panels,
        lambda run: unit(field(run)),
        literal(words),
        unit=unit.label,
        limits=limits,
        **scaling,
    )
    caption = f"The {words}{page.when}."
    if page.runs[0].sizes["component"] == 3:
        caption += " The plane is through the middle of the domain."
    if figure.legends:
        caption += " In what is hatched, the stress is below the yield stress."
    page.figure(name, figure, caption)


def _fields(page: _Page) -> None:
    def variable(name: str, **labels: str) -> Field:
        return lambda run: run[name].sel(labels).values

    dataset = page.dataset
    _field(page, "speed", "speed", speed, display_of("speed", dataset), from_zero=True)
    for name in ("pressure", "viscosity"):
        unit = display_of(name, dataset)
        _field(page, name, name, variable(name), unit, may_be_logarithmic=name == "viscosity")
    if all("polymer_stress" in run for run in page.runs):
        unit = display_of("pressure", dataset)
        _field(page, "polymer_stress", "polymer_stress", principal_stress, unit, from_zero=True)
    for name in dataset["species"].values.tolist() if "species" in dataset.coords else ():
        field = variable("scalar", species=name)
        _field(page, f"scalar_{name}", name, field, scalar_display(name, dataset))


def _histories(page: _Page) -> None:
    time = display_of("time", page.dataset)
    members = [member for member in page.members if member.run is not None]
    starts = [last_period_from(member.run) for member in members]
    is_periodic = None not in starts
    whole = _HISTORIES if is_periodic else _HISTORIES | _SETTLING
    over = " over the last period" if is_periodic else ""
    mark = (
        " A dotted line marks the instant of the fields." if any(map(has_phase, page.runs)) else ""
    )
    for name, names, of in (
        ("histories", whole, "the whole flow"),
        ("probes", _AT_POINTS, "the probes and forces"),
    ):
        curves = []
        for member, run, start in zip(members, page.runs, starts, strict=True):
            start = (start or 0) if is_periodic else 0
            part = member.part.sel(time=slice(start * (1 - 1e-9), None))
            part = part.assign_coords(abscissa=time(part["time"] - start))
            phase = time(float(run["phase_time"]) - start) if has_phase(run) else None
            curves.append(Curves(member.style, series_of(part, "time", names), phase))
        label = labelled("time in the period" if is_periodic else "time", time)
        figure = curves_figure(curves, label, from_rest=not is_periodic)
        page.figure(name, figure, f"Histories of {of}{over}.{mark}")


def _lines(page: _Page) -> None:
    length = length_display(page.dataset, float(page.dataset["line_distance"].max()))
    curves = []
    for member in page.members:
        part = with_lines_at_phase(member.part, member.run)
        part = part.assign_coords(abscissa=length(part["line_distance"]))
        curves.append(Curves(member.style, series_of(part, "sample", _ON_LINES)))
    figure = curves_figure(curves, labelled("distance along the line", length))
    page.figure("lines", figure, f"The fields along the lines{page.when}.")


def _walls(page: _Page) -> None:
    members = [m for m in page.members if m.run is not None and m.run.sizes["wall_node"]]
    runs = [
        (title(m.labels, page.dataset), m.style, at_phase(m.run))
        for m in members
        if m.run is not None
    ]
    if not runs:
        return
    magnitude = f"The magnitude of the wall shear stress{page.when}."
    shown = {"time_averaged_wall_shear": (wall_fields.STEADY_SHEAR, magnitude)}
    if is_unsteady(page.dataset):
        caption = "The time-averaged wall shear stress (TAWSS)."
        shown["time_averaged_wall_shear"] = wall_fields.AVERAGED_SHEAR, caption
        if any(map(has_phase, page.runs)):
            shown["wall_shear"] = wall_fields.INSTANT_SHEAR, magnitude
        if page.dataset["max_oscillatory_shear_index"].max() >= VISIBLE_OSI:
            caption = "The oscillatory shear index (OSI)."
            shown["oscillatory_shear_index"] = wall_fields.OSCILLATION, caption
    for name, (field, caption) in shown.items():
        page.figure(name, wall_figure(runs, field), caption)
    if (run := runs[0][2]).sizes["component"] == 3:
        of = f", for {plain_title(members[0].labels, page.dataset)}" if members[0].labels else ""
        caption = f"The wall shear and the streamlines{instant([run])}{of}. Drag to turn the view."
        page.view(view_of(run, wall_fields.INSTANT_SHEAR), caption)


def user_study(dataset: xr.Dataset, output: Output) -> None:
    comparison(dataset, output)
    final_values(dataset, output)
    refinement(dataset, output)
    if options_of(dataset)["truncation"]:
        truncation(dataset, output)
    parts = list(each(dataset, sweep_of(dataset)))
    starts = range(0, len(parts), RUNS_PER_FIGURE)
    for number, start in enumerate(starts, 1):
        suffix = f"_{number}" if len(starts) > 1 else ""
        page = _Page(dataset, output, parts[start : start + RUNS_PER_FIGURE], suffix)
        if not page.runs:
            continue
        _fields(page)
        if is_unsteady(dataset):
            _histories(page)
        if "line_distance" in dataset:
            _lines(page)
        _walls(page)
