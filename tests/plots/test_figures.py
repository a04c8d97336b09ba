import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib import colormaps

from varvisc.plots import general, style, wall_fields
from varvisc.plots.colours import scale_of
from varvisc.plots.curves import marked_style
from varvisc.plots.fields import field_figure, speed, stacked_panels
from varvisc.plots.output import Output
from varvisc.plots.phase import with_lines_at_phase
from varvisc.plots.raster import rasterise
from varvisc.plots.surfaces import COLOURS, INK, first_frame, surface_figure
from varvisc.plots.truncation import truncation
from varvisc.plots.view import view_of
from varvisc.storage.netcdf import open_dataset

STORED = Path(__file__).parents[1] / "stored"
FLOW = "boundaries_inlet_flow_rate"


class Kept(Output):
    """Keeps figures and does not render them. Every member is the one run."""

    def __init__(self, folder, run=None):
        super().__init__(folder)
        self.figures, self.captions = {}, {}
        if run is not None:
            (folder / "runs/one").mkdir(parents=True)
            run.to_netcdf(folder / "runs/one/run.nc")

    def figure(self, name, figure, caption):
        self.figures[name], self.captions[name] = figure, caption


def swept(key, values, units=None, shown=()):
    name, report = key.replace(".", "_"), json.dumps({"units": list(shown)})
    attributes = {"long_name": key} | ({"units": units} if units else {})
    return xr.Dataset(
        coords={name: (name, values, attributes)},
        attrs={"units": "SI", "sweep": json.dumps([name]), "report": report},
    )


def test_the_nearer_triangle_hides_the_other_and_its_values_are_exact():
    far, near = [[0, 0, 0], [4, 0, 0], [0, 4, 0]], [[0.5, 0.5, 9], [2, 0.5, 9], [0.5, 2, 9]]
    points = np.array([*near, *far], float)
    values = np.r_[points[:3, 0], -1, -1, -1]
    picture = rasterise(points * [1, 1, 9], np.arange(6).reshape(2, 3), values, 0.05)

    def at(x, y):
        return round((y - picture.extent[2]) / 0.05), round((x - picture.extent[0]) / 0.05)

    assert [picture.values[at(*p)] for p in [(1, 1), (3, 0.3)]] == pytest.approx([1, -1])
    assert np.isnan(picture.values[at(3, 3)])
    assert [picture.lines[at(*p)] for p in [(1, 0.5), (2, 0), (1, 1)]] == [True, True, False]


def test_a_wall_has_only_the_bars_colours_and_is_seen_by_the_camera():
    report = {"camera": {"direction": [0, 3, 0], "up": [1, 0, 0]}, "ranges": {"wall_shear": [0, 1]}}
    run = open_dataset(STORED / "surface-5/run.nc").assign_attrs(report=json.dumps(report))
    run["time_averaged_wall_shear"].values[:] = np.linspace(0, 2, run.sizes["wall_node"])
    panel, _ = surface_figure([("", run)], wall_fields.STEADY_SHEAR).axes
    found = set(np.unique(np.asarray(panel.images[0].get_array()).view(np.uint32)))
    allowed = np.uint8([*colormaps[COLOURS](np.arange(256), bytes=True), INK, [255] * 4])
    assert len(found) > 200
    assert found <= set(allowed.view(np.uint32).ravel())
    assert first_frame(run, run["points"].values).tolist() == [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
    assert view_of(run, wall_fields.STEADY_SHEAR)["clips"] == (False, True)


def test_a_scale_clips_only_outliers_and_what_is_beyond_the_given_range():
    values = np.linspace(1, 2, 1000)
    assert scale_of(values).clips == (False, False)
    assert scale_of(np.r_[values, 50]).clips == (False, True)
    assert scale_of(values, [1.5, 3]).clips == (True, False)


def test_ripples_about_a_plateau_get_no_band_of_their_own():
    values = np.r_[0.002 * np.sin(np.arange(500)), np.linspace(0, 1, 500)]
    assert scale_of(values).levels[[0, -1]] == pytest.approx([0, 1])


def test_a_scale_is_logarithmic_only_over_a_wide_range():
    wide, narrow = (scale_of(np.geomspace(1, top), may_be_logarithmic=True) for top in (1e3, 2))
    assert (wide.is_logarithmic, narrow.is_logarithmic) == (True, False)
    assert wide.ticks(4)[1] == ["1", "10", "100", "1000"]


def test_a_bars_power_of_ten_is_in_its_label():
    run = open_dataset(STORED / "run-2.nc")
    figure = field_figure([("", run)], lambda r: 2e7 * speed(r) / speed(r).max(), "p", unit="Pa")
    bar = figure.axes[-1]
    assert bar.get_xlabel() + bar.get_ylabel() == "p (10⁶ Pa)"


def test_the_yield_surface_is_where_the_stress_is_the_yield_stress():
    run = open_dataset(STORED / "run-2.nc")  # its yield stress is 0.1
    height = run["points"][:, 1] - run["points"][:, 1].min()
    height = height / height.max()
    run = run.assign(viscosity=1 + 0 * height, shear_rate=height / 4.3, yielded=height > 0.43)
    figure = field_figure([("", run)], speed, "speed")
    line = figure.axes[0].collections[-1].get_paths()[0].vertices[:, 1]
    low, high = run["points"].values[:, 1].min(), run["points"].values[:, 1].max()
    assert (line - low) / (high - low) == pytest.approx(0.43, abs=0.02)
    assert figure.legends[0].get_texts()[0].get_text() == "yield surface"


def test_ticks_end_where_a_shortened_domain_does():
    run = open_dataset(STORED / "periodic-4/run.nc")
    short = run.assign(points=run["points"] * [0.5, 1])
    _, drawn, _ = stacked_panels([("", run), ("", short)])
    assert [axes.get_xticks().max() for axes, _ in drawn] == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("key", "value", "units", "words"),
    [
        ("boundaries.inlet.flow_rate", 1e-6, "m^3/s", "inlet flow rate = 60 mL/min"),
        ("temperature.boundaries.wall.value", 473.15, "K", "wall temperature = 200 °C"),
        ("viscosity.yield_stress", 12.0, "Pa", "yield stress = 12 Pa"),
        ("scalars.dye.diffusivity", 2e-9, "m^2/s", "dye diffusivity = 2×10⁻⁹ m²/s"),
        ("viscosity.n", 0.5, None, "flow index = 0.5"),
    ],
)
def test_a_sweep_is_in_words_and_in_the_chosen_units(key, value, units, words):
    dataset = swept(key, [value], units, ["mL/min", "degC", "mmHg"])
    assert style.title({key.replace(".", "_"): value}, dataset) == words


def test_sixteen_curves_differ_and_their_markers_do_not_coincide():
    dataset = swept("viscosity.n", np.linspace(0.25, 1, 16))
    labels = [{"viscosity_n": n} for n in dataset["viscosity_n"].values]
    styles = [marked_style(dataset, label, n, 16) for n, label in enumerate(labels)]
    assert len({(s["color"], s["linestyle"]) for s in styles}) == 16
    assert len({s["markevery"] for s in styles}) == 16


def test_a_pulse_is_shown_at_its_phase_and_over_its_last_period(tmp_path):
    run = open_dataset(STORED / "periodic-4/run.nc").assign_attrs(units="SI")
    end = float(run["time"][-1])
    run = run.assign(
        phase_time=end - 0.75,
        phase_pressure=133.322 * (7 + run["points"][:, 0].drop_vars("component")),
        phase_wall_shear_stress=0 * run["wall_shear_stress"] + [3, 4],
    )
    study = swept("boundaries.inlet.flow_rate", [1e-6], "m^3/s", ["mmHg", "mL/min"])
    study = study.assign(run[["flow_rate", "kinetic_energy"]]).assign(
        run=(FLOW, ["one"]), end_time=end, turns=False, max_oscillatory_shear_index=0.0
    )
    study.attrs["options"] = json.dumps({"truncation": None})
    general.user_study(study, output := Kept(tmp_path, run))

    bar = output.figures["pressure"].axes[-1]
    assert (bar.get_ylabel(), bar.get_ylim()) == ("pressure (mmHg)", pytest.approx((7, 9)))
    assert "peak flow of the last beat" in output.captions["pressure"]
    assert output.figures["wall_shear"].axes[0].lines[0].get_ydata() == pytest.approx(5)
    history, mark = output.figures["histories"].axes[0].lines
    assert history.get_xdata()[[0, -1]] == pytest.approx([0, 1], abs=0.05)
    assert mark.get_xdata()[0] == pytest.approx(0.25)
    table = (tmp_path / "tables/final_values.csv").read_text()
    assert table.startswith("inlet flow rate (mL/min),")
    assert "\n60.0," in table


def test_a_pulses_lines_are_at_its_phase():
    run = open_dataset(STORED / "periodic-4/run.nc")
    run = run.assign(
        phase_time=float(run["time"][-2]),
        phase_pressure=("node", run["points"].values[:, 0]),
        line_position=(("line", "sample", "component"), [[[0.3, 0.5], [1.1, 0.5]]]),
        line_pressure=(("line", "sample"), [[0.0, 0.0]]),
    )
    lines = with_lines_at_phase(run[["line_pressure"]], run)
    assert lines["line_pressure"].values[0] == pytest.approx([0.3, 1.1])


def test_the_errors_of_a_single_cut_are_drawn_against_the_sweep(tmp_path):
    coords = {"formulation": ["GL", "SDP"], "ratio": [10.0, 1000.0], "cut": ["full", "short"]}
    ones = xr.DataArray(np.ones((2, 2, 2)), coords)
    tolerance = dict.fromkeys(("velocity", "pressure_drop", "wall_shear"), 0.01)
    dataset = xr.Dataset({f"{name}_error": ones * ones["ratio"] / 1e4 for name in tolerance})
    dataset = dataset.assign(volume=ones, shortest_domain=ones.isel(cut=0, drop=True).astype(str))
    options = {"truncation": {"tolerance": tolerance, "region": None}}
    dataset.attrs = {"sweep": json.dumps(list(coords)), "options": json.dumps(options)}
    truncation(dataset, output := Kept(tmp_path))
    panel = output.figures["truncation"].axes[0]
    one, other, _ = panel.lines
    assert (panel.get_xlabel(), panel.get_xscale()) == ("ratio", "log")
    assert one.get_xydata().tolist() == [[10, 1e-3], [1000, 0.1]]
    assert one.get_markersize() > other.get_markersize()
