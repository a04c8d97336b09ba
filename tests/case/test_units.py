import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import varvisc
from cases import NEWTONIAN, channel, execute, save
from varvisc.case.model import Case
from varvisc.meshing.prepare import prepare
from varvisc.scaffold import create_project
from varvisc.schema import validate


def blood(**changes):
    case = {
        "mesh": {
            "geometry": "pipe",
            "length": "2 cm",
            "diameter": 4,
            "size": "2 mm",
            "scale": "mm",
        },
        "density": "1.06 g/mL",
        "viscosity": {
            "law": "herschel_bulkley",
            "k": "35 mPa·s^n",
            "n": 0.7,
            "yield_stress": "0.05 dyn/cm2",
        },
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": "180 mL/min"},
            "wall": {"type": "rotating", "angular_velocity": "60 rpm"},
            "outlet": {"type": "outflow", "pressure": "90 mmHg", "resistance": "1 mmHg s/mL"},
        },
        "temperature": {
            "conductivity": "0.5 W/(m K)",
            "heat_capacity": "3.6 kJ/kg/K",
            "boundaries": {"inlet": {"value": "37 °C"}, "wall": {"value": "200 degC"}},
        },
        "probes": {"a": ["1 cm", 0, "500 µm"]},
        "time": {"end": "800ms"},
    }
    return case | changes


def test_quantities_become_si():
    case = validate(Case, blood(), "case")
    inlet, wall, outlet = case.boundaries.values()
    assert (case.units, case.density, case.time.end) == ("SI", 1060, 0.8)
    assert (case.mesh.scale, case.mesh.length, case.mesh.diameter, case.mesh.size) == (
        1e-3,
        20,
        4,
        2,
    )
    assert (case.viscosity.k, case.viscosity.yield_stress) == (0.035, 0.005)
    assert (inlet.flow_rate, wall.angular_velocity) == (3e-6, pytest.approx(2 * np.pi))
    assert (outlet.pressure, outlet.resistance) == pytest.approx((11999.0, 1.33322e8), rel=1e-5)
    assert [b.value for b in case.temperature.boundaries.values()] == [310.15, 473.15]
    assert case.probes["a"] == [0.01, 0, 5e-4]
    assert Case.from_json(case.to_json()).digest() == case.digest()


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (blood(density="1 cP"), "density: '1 cP' has the wrong dimension"),
        (blood(density="1 kilogrem"), "no number with a known unit"),
        (blood(density="9 m^9^9^9"), "no number with a known unit"),
        (blood(units="CGS"), "makes the case SI"),
        (channel(boundaries=blood()["boundaries"]), "needs the fluid's 'density'"),
        (channel(boundaries={"inlet": blood()["boundaries"]["inlet"]}), "per unit depth"),
    ],
)
def test_wrong_units_are_refused(case, cause):
    with pytest.raises(varvisc.InputError, match=cause):
        varvisc.check(case)


def test_a_case_without_units_does_not_load_pint():
    script = f"import sys, varvisc; varvisc.check({channel(body_force=['2*t', '1e-3'])}); "
    subprocess.run([sys.executable, "-c", script + "assert 'pint' not in sys.modules"], check=True)


def heated(**temperature):
    heat = {"conductivity": 1, "heat_capacity": 1, "boundaries": {"inlet": {"value": "200 degC"}}}
    return channel(temperature=heat | temperature)


def test_heat_data_with_units_need_a_density():
    with pytest.raises(varvisc.InputError, match="heat_capacity: this unit needs the fluid's"):
        varvisc.check(heated(heat_capacity="4.18 kJ/kg/K"))


def test_a_plain_temperature_beside_one_in_degrees():
    shift = {"type": "arrhenius", "activation_energy": "50 kJ/mol", "reference": 200}
    with pytest.raises(
        varvisc.InputError, match="reference: 200 has no unit, and so is in kelvins"
    ):
        varvisc.check(heated() | {"viscosity": NEWTONIAN | {"shift": shift}})
    assert "initial: 250 has no unit" in " ".join(prepare(read(heated(initial=250))).warnings)
    assert not prepare(read(heated(initial="250 K"))).warnings


def read(case):
    return validate(Case, case, "case")


def test_every_variable_of_a_run_has_its_units():
    """A plane flow, whose forces and flow rates are per unit depth."""
    case = heated(conductivity="1 W/m/K") | {"density": "1 g/mL", "forces": ["wall"]}
    case |= {"viscosity": {"law": "newtonian", "mu": "1 kPa s"}, "probes": {"a": [1, 0]}}
    case |= {"lines": {"b": {"start": [0, 0], "end": [1, 0]}}, "time": {"step": 0.01, "steps": 2}}
    run = varvisc.solve(case | {"output": {"snapshots_from": 0, "energy_budget": True}})
    assert [name for name, v in run.variables.items() if "long_name" not in v.attrs] == []
    numeric = {name: v for name, v in run.variables.items() if v.dtype.kind in "fiub"}
    units = {name: variable.attrs["units"] for name, variable in numeric.items()}
    expected = {"time": "s", "pressure": "Pa", "viscosity": "Pa s", "probe_velocity": "m/s"}
    expected |= {"flow_rate": "m^2/s", "force": "N/m", "torque": "N", "line_shear_rate": "1/s"}
    expected |= {"scalar": "K", "scalar_flux": "W/m", "oscillatory_shear_index": "1"}
    assert expected.items() <= units.items()
    assert varvisc.sample(run, [1, 0]).pressure.units == "Pa"
    # With no density, a pressure is per unit density.
    assert varvisc.solve(channel(time={"step": "10 ms", "steps": 2})).pressure.units == "m^2/s^2"


@pytest.mark.slow
def test_the_workflow_keeps_a_sweeps_units_and_checks_a_flow_rates(tmp_path):
    create_project(tmp_path)
    case = channel(formulation="GL", time={"step": 0.01, "steps": 2}, density="1 g/mL")
    case["viscosity"] = {"law": "newtonian", "mu": "1 kPa s"}
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": "1 mL/s"}
    sweep = {"boundaries.inlet.flow_rate": ["60 cm^2/min", "2 cm^2/s"]}
    save(
        {"studies": {"a": {"case": case, "sweep": sweep}, "b": {"case": case}}},
        tmp_path / "config.yaml",
    )
    targets = [f"results/studies/{name}/study.nc" for name in "ab"]
    done = execute(
        ["snakemake", "--cores", "2", *targets, "results/studies/a/figures"], cwd=tmp_path
    )
    assert "this flow is plane, and so per unit depth" in done.stderr
    study = varvisc.open_run(tmp_path / targets[0])
    swept = study.boundaries_inlet_flow_rate
    assert (swept.values.tolist(), swept.units) == ([1e-4, 2e-4], "m^2/s")
    assert study.flow_rate.sel(patch="outlet").isel(time=-1).values == pytest.approx(swept.values)
    for name, variable in study.variables.items():
        assert "long_name" in variable.attrs, name
        assert "units" in variable.attrs or variable.dtype.kind in "OU", name
    assert (study.pressure_drop.units, study.min_viscosity.units) == ("Pa", "m^2/s")
    folder = tmp_path / "results/studies/a"
    table = pd.read_csv(folder / "tables/all_answers.csv").query(
        "quantity == 'flow_rate' and where == 'outlet' and statistic == 'final'"
    )
    assert table["value"].tolist() == pytest.approx(table["boundaries_inlet_flow_rate"].tolist())
    assert "inlet flow rate = 0.0002" in (folder / "tables/main_answers.md").read_text()
    assert (folder / "figures/answers_by_boundaries_inlet_flow_rate.png").exists()
