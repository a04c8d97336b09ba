"""What would go wrong in the solve is refused before it, by its cause."""

import pytest

import varvisc
from cases import NEWTONIAN, channel


@pytest.mark.parametrize(
    ("shift", "exchange", "cause"),
    [
        (
            {"type": "arrhenius", "activation_energy": 8, "reference": 1},
            {"value": 0},
            "value: is 0",
        ),
        ({"type": "wlf", "c1": 9, "c2": 0.5, "reference": 1}, {"value": "1 - x/4"}, "is 0.5, but"),
        (
            {"type": "wlf", "c1": 9, "c2": 2, "reference": 1},
            {"transfer": 1, "outside": -3},
            "at -1",
        ),
    ],
)
def test_a_temperature_at_or_beyond_the_pole_of_its_shift(shift, exchange, cause):
    scalar = {"diffusivity": 1, "boundaries": {"inlet": {"value": 1}, "wall": exchange}}
    case = channel(viscosity=NEWTONIAN | {"shift": shift | {"scalar": "T"}}, scalars={"T": scalar})
    with pytest.raises(varvisc.InputError, match=f"scalars.T.boundaries.wall.*{cause}"):
        varvisc.check(case)


def test_a_velocity_needs_a_value_for_each_scalar_only_where_it_enters():
    case = channel(scalars={"c": {"diffusivity": 1}})
    case["boundaries"] |= {"inlet": "no_slip", "wall": {"type": "velocity", "value": [1, 0]}}
    varvisc.check(case)
    case["boundaries"]["inlet"] = {"type": "velocity", "value": ["max(t - 0.05, 0)", 0]}
    with pytest.raises(varvisc.InputError, match=r"scalars\.c\.boundaries\.inlet: fluid enters"):
        varvisc.check(case)


@pytest.mark.parametrize("interval", [1e-6, 1e-300])
def test_too_many_frames(interval):
    with pytest.raises(varvisc.InputError, match="frames, and the limit is 10,000"):
        varvisc.check(channel(output={"paraview_interval": interval}))
