"""The models of a polymer and the equation of their square root, with no flow solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varvisc
from cases import channel
from duct import giesekus
from varvisc.case.model import Case
from varvisc.physics import polymers
from varvisc.physics.steady_shear import shear_viscosity, stress_in_shear
from varvisc.physics.stretch import Layout, Stretch
from varvisc.schema import validate

FURTHER = {
    polymers.OldroydB: {},
    polymers.Giesekus: {"alpha": 0.3},
    polymers.PhanThienTanner: {"epsilon": 0.2, "exponential": True},
    polymers.FeneP: {"extensibility": 60},
    polymers.Saramito: {"yield_stress": 0.4},
}
RATES = np.logspace(-3, 4, 15)
OLDROYD = {"model": "oldroyd_b", "nu": 1, "lambda": 0.5}


def mode_of(kind, **changes):
    return kind.model_validate({"nu": 2, "lambda": 0.5} | FURTHER[kind] | changes)


@given(st.sampled_from(list(FURTHER)), st.integers(0, 1000))
def test_the_square_of_the_stretch_obeys_the_upper_convected_equation(kind, seed):
    mode, chance = mode_of(kind), np.random.default_rng(seed)
    layout = Layout.of(list(np.ndindex(3, 3)), [mode])
    stretch, r, gradient = (
        Stretch(mode, layout),
        chance.uniform(-0.5, 0.5, 6),
        chance.normal(size=9),
    )
    b, slopes = stretch.tensor(r), gradient.reshape(3, 3)
    change, c = layout.stretch.tensor(stretch.source(r, gradient, 1)), b @ b
    expected = slopes @ c + c @ slopes.T - mode.relaxation(c - np.eye(3)) / mode.lambda_
    assert b @ change + change @ b == pytest.approx(expected, abs=1e-10)


@given(st.integers(0, 1000))
def test_no_change_takes_the_stretch_out_of_its_bounds(seed):
    mode = mode_of(polymers.FeneP, extensibility=5)
    stretch, r = Stretch(mode, Layout.of([(0, 1)], [mode])), np.zeros((4, 50))
    for change in np.random.default_rng(seed).normal(0, 30, (6, *r.shape)):
        r = r + stretch.safe_shares(r, change) * change
        assert stretch.admits(r).all()


@pytest.mark.parametrize("alpha", [0.01, 0.5])
def test_giesekus_in_steady_shear(alpha):
    mode = mode_of(polymers.Giesekus, alpha=alpha)
    stress, (thinning, first, second) = stress_in_shear(mode, RATES), giesekus(RATES / 2, alpha)
    assert shear_viscosity(mode, RATES) == pytest.approx(2 * thinning, rel=1e-4)
    assert stress[0, 0] - stress[1, 1] == pytest.approx(4 * first, rel=1e-6)
    assert stress[1, 1] - stress[2, 2] == pytest.approx(4 * second, rel=1e-6)


@pytest.mark.parametrize("yield_stress", [1e-3, 1, 30])
def test_saramito_in_steady_shear(yield_stress):
    stress = stress_in_shear(mode_of(polymers.Saramito, yield_stress=yield_stress), RATES[5:])
    size = np.sqrt(stress[0, 1] ** 2 + stress[0, 0] ** 2 / 3)
    assert (1 - yield_stress / size) * stress[0, 1] == pytest.approx(2 * RATES[5:], rel=5e-3)
    assert stress[0, 0] == pytest.approx(stress[0, 1] ** 2 / 2, rel=1e-6)


def test_a_case_with_a_polymer_needs_no_solvent_and_is_stored_whole():
    data = channel(
        density="1 g/mL", polymer={"model": "PTT", "mu": "2 P", "lambda": "5 ms", "epsilon": 0.1}
    )
    del data["viscosity"]
    case = validate(Case, data, "test")
    assert (case.viscosity.at(1.0), case.polymer[0].nu) == (0, pytest.approx(0.2))
    assert case.boundaries["inlet"].profile == "developed"
    assert Case.from_json(case.to_json()).digest() == case.digest()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"polymer": OLDROYD | {"model": "giesekus"}}, "alpha: this key is required"),
        ({"polymer": OLDROYD | {"alpha": 0.1}}, "unknown key 'alpha'"),
        ({"polymer": {"model": "oldroyd_b", "mu": 1, "lambda": 1}}, "needs a 'density'"),
        ({"polymer": OLDROYD | {"model": "fene_p", "extensibility": 3}}, "extensibility"),
        ({"viscosity": {"law": "newtonian", "nu": 0}}, "viscosity.nu: must be positive"),
        ({"polymer": OLDROYD, "scalars": {"d": {"source": "viscosity"}}}, "viscous_heating"),
        ({"polymer": OLDROYD, "output": {"energy_budget": True}}, "energy_budget"),
    ],
)
def test_what_is_refused(changes, cause):
    case = channel(**changes)
    for scalar in case.get("scalars", {}).values():
        scalar["boundaries"] = {"inlet": {"value": 0}}
    with pytest.raises(varvisc.InputError, match=cause):
        varvisc.check(case)
