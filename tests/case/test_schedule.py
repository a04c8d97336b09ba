import numpy as np
import pytest

from cases import channel
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule


def schedule(peak, **changes):
    case = channel(time={"end": 2}, **changes)
    case["boundaries"]["inlet"]["peak"] = peak
    return Schedule(Case.model_validate(case))


@pytest.mark.parametrize(
    ("peak", "period"),
    [
        ("1 + sin(2*pi*t/0.8)", 0.8),
        ("sin(9*t)", 2 * np.pi / 9),
        ("sin(2*pi*5000*t)^2", 1e-4),
        ("sign(sin(2*pi*t/60))", 60),
        ("max(0, sin(4*pi*t)) + 0.01*cos(2*pi*t)", 1),
        ("sin(t)*exp(-t/50)", None),
        ("1 - exp(-t)", None),
        ("t^2", None),
        (3, None),
    ],
)
def test_periods(peak, period):
    assert schedule(peak).period == (period and pytest.approx(period, rel=1e-8))


def test_data_of_two_periods_repeat_after_both():
    assert schedule("sin(pi*t)", body_force=["y*cos(2*pi*t/3)", 0]).period == pytest.approx(6)


@pytest.mark.parametrize(
    ("peak", "kinks"),
    [("min(t/0.3, 1)", [0.3]), ("sign(t - 1) + abs(t - 1.7)", [1, 1.7]), ("sin(40*t)", [])],
)
def test_kinks(peak, kinks):
    assert schedule(peak).kinks == pytest.approx(kinks, abs=1e-8)
