import numpy as np
import pytest
from ruamel.yaml import YAML

import varvisc
from cases import FLUID, INPUTS, drop, law_of, sample_case
from varvisc.cli import main
from varvisc.physics.fitting import fit_laws
from varvisc.tables.flow_curve import FlowCurve

RHEOMETER = INPUTS / "tables/rheometer.csv"
TABLE = {"law": "table", "file": RHEOMETER, "block": 2}
RATES = np.logspace(-2, 2, 41)


@pytest.fixture
def fitted(capsys, tmp_path):
    assert main(["fit", str(RHEOMETER), "--block", "2", "--plot", str(tmp_path / "fit.png")]) == 0
    assert (tmp_path / "fit.png").stat().st_size
    return YAML(typ="safe").load(capsys.readouterr().out)["viscosity"]


def test_the_fit_and_the_table_recover_the_curve(fitted):
    assert fitted["law"] == "herschel_bulkley"
    for law in (law_of(fitted), law_of(TABLE)):
        assert law.at(RATES) * RATES == pytest.approx(12 + 4 * RATES**0.45, rel=0.03)


@pytest.mark.parametrize(
    "viscosity",
    [
        {"law": "newtonian", "nu": 0.004},
        FLUID,
        {"law": "cross", "nu_max": 0.1, "nu_min": 5, "lambda": 2, "m": 1.2},
        {"law": "power_law", "k": 2, "n": 1.6, "nu_min": 0, "nu_max": 1e9},
        {"law": "casson", "nu": 0.004, "yield_stress": 0.01, "m": 1e4},
    ],
    ids=lambda law: law["law"],
)
def test_the_best_fit_is_the_law_that_made_the_data(viscosity):
    best = fit_laws(FlowCurve(RATES, law_of(viscosity).at(RATES) * RATES, 1, 0))[0]
    assert best.rms_error < 2e-3
    assert best.law.law == viscosity["law"]


def test_a_noisy_table_has_a_stress_that_rises(tmp_path):
    stress = 5 * np.random.default_rng(0).lognormal(sigma=0.05, size=len(RATES)) + RATES / 10
    np.savetxt(
        tmp_path / "noisy.csv", np.c_[RATES, stress], delimiter=",", header="shear rate,stress"
    )
    rates = np.logspace(-9, 9, 2000)
    assert (
        np.diff(law_of({"law": "table", "file": tmp_path / "noisy.csv"}).at(rates) * rates) > 0
    ).all()


@pytest.mark.xdist_group("newton")
def test_a_run_on_the_table_matches_the_fit_and_says_when_it_leaves_the_range(fitted):
    def run(viscosity, flow_rate):
        changes = {
            "viscosity": viscosity,
            "boundaries__inlet__flow_rate": flow_rate,
            "mesh__aspect": 4,
        }
        return varvisc.solve(sample_case("fluids/gel.yaml", time="steady", **changes))

    inside = run(TABLE, 1)
    assert drop(inside) == pytest.approx(drop(run(fitted, 1)), rel=0.03)
    assert inside.warnings == ""
    assert "leaves the measured range" in run(TABLE, 20).warnings


def test_a_shift_is_found_from_curves_at_several_temperatures(tmp_path, capsys):
    rates, paths = np.logspace(-2, 3, 16), []
    for celsius in (180, 200, 220):
        factor = np.exp(5e4 / 8.314462618 * (1 / (celsius + 273.15) - 1 / 473.15))
        viscosity = factor * 8000 / (1 + (0.3 * factor * rates) ** 0.7)
        paths.append(tmp_path / f"{celsius}.csv")
        headings = "shear rate (1/s),viscosity (Pa s)"
        np.savetxt(paths[-1], np.c_[rates, viscosity], delimiter=",", header=headings, comments="")
    options = ["--law", "cross", "--temperatures", "180degC", "200degC", "493.15K"]
    assert main(["fit", *map(str, paths), *options, "--plot", str(tmp_path / "fit.png")]) == 0
    law = YAML(typ="safe").load(capsys.readouterr().out)["viscosity"]
    assert law["shift"] == {
        "type": "arrhenius",
        "reference": 473.15,
        "activation_energy": pytest.approx(5e4, rel=1e-3),
    }
    assert (law["mu_max"], law["m"]) == pytest.approx((8000, 0.7), rel=1e-3)
