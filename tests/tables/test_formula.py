import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from varvisc.tables import formula


def value(text):
    return formula.at_points(text, np.array([[2.0, 3.0]]), 0.5)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x*y - t", 5.5),
        ("-x^2", -4),
        ("2^3^2", 512),
        ("1 + 2*x^2", 9),
        ("max(x, y) + abs(-t) + z", 3.5),
        ("sin(pi*t) + 1e-3", 1.001),
        ("atan2(x, x)", np.pi / 4),
    ],
)
def test_value(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("[1][0]", "not allowed"),
        ("'a'", "not allowed"),
        ("2x", "2\\*x"),
        ("0,5", "decimals with a point"),
        ("sine(x)", "did you mean 'sin'"),
        ("min(x)", "takes 2"),
        ("+".join("1" * 500), "nested"),
        ("1" * 3000, "at most"),
    ],
)
def test_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        formula.parse(text)


def test_huge_powers_overflow_instead_of_hanging():
    assert value("9^9^9^9") == np.inf


@given(st.text("xyt0123456789.+-*/^(), esin", max_size=20))
def test_any_text_is_a_number_or_a_value_error(text):
    try:
        formula.parse(text)
    except ValueError:
        return
    assert isinstance(value(text), float)
