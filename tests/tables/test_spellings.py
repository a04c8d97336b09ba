"""The one reader of units, against sizes that are written out here."""

import csv
import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import INPUTS
from varvisc.case.quantities import quantity

PLACES = {
    "viscosity": "viscosity.mu",
    "kinematic viscosity": "viscosity.nu",
    "consistency": "viscosity.k",
    "flow rate": "boundaries.inlet.flow_rate",
    "speed": "boundaries.inlet.peak",
    "pressure": "boundaries.outlet.pressure",
    "resistance": "boundaries.outlet.resistance",
    "angular velocity": "boundaries.bob.angular_velocity",
    "temperature": "temperature.initial",
    "expansion": "temperature.expansion",
    "conductivity": "temperature.conductivity",
    "heat capacity": "temperature.heat_capacity",
    "transfer": "temperature.boundaries.wall.transfer",
    "density": "density",
    "length": "mesh.length",
}
INCH, POUND, GRAVITY, MMHG = 0.0254, 0.45359237, 9.80665, 133.322387415
# Each unit as its factors: the ways to write one, its size in SI, and its power.
SECOND, MINUTE = (["s", "sec"], 1), (["min", "minute"], 60)
METRE, CENTIMETRE, KELVIN = (["m"], 1), (["cm"], 1e-2), (["K", "°C", "degC", "℃"], 1)
UNITS = [
    ("viscosity", [(["mPa"], 1e-3, 1), (*SECOND, 1)]),
    ("viscosity", [(["kg", "Kg"], 1, 1), (*METRE, -1), (["s"], 1, -1)]),
    ("viscosity", [(["dyn", "dyne", "dynes"], 1e-5, 1), (*SECOND, 1), (*CENTIMETRE, -2)]),
    ("viscosity", [(["lbf", "lb"], POUND * GRAVITY, 1), (*SECOND, 1), (["ft"], 12 * INCH, -2)]),
    ("kinematic viscosity", [(["mm"], 1e-3, 2), (*SECOND, -1)]),
    ("flow rate", [(["mL", "ml", "cc"], 1e-6, 1), (*MINUTE, -1)]),
    ("flow rate", [(["µL", "μl", "uL"], 1e-9, 1), (["h", "hr", "hour"], 3600, -1)]),
    ("flow rate", [(*METRE, 3), (*SECOND, -1)]),
    ("flow rate", [(["bbl"], 42 * 231 * INCH**3, 1), (["d", "day"], 86400, -1)]),
    ("speed", [(*CENTIMETRE, 1), (*SECOND, -1)]),
    ("pressure", [(["N"], 1, 1), (["mm"], 1e-3, -2)]),
    ("resistance", [(["mmHg", "mm Hg"], MMHG, 1), (*MINUTE, 1), (["L", "l"], 1e-3, -1)]),
    ("angular velocity", [(["rev"], 2 * math.pi, 1), (*MINUTE, -1)]),
    ("conductivity", [(["W"], 1, 1), (*METRE, -1), (*KELVIN, -1)]),
    ("heat capacity", [(["kJ", "KJ"], 1e3, 1), (["kg"], 1, -1), (*KELVIN, -1)]),
    ("transfer", [(["W"], 1, 1), (*METRE, -2), (*KELVIN, -1)]),
    ("density", [(["g"], 1e-3, 1), (*CENTIMETRE, -3)]),
]
NUMBERS = {"3.5": 3.5, "3,5": 3.5, "35e-1": 3.5, "−2": -2, "3.5×10⁻³": 3.5e-3, "1 200": 1200}


def in_si(text, kind):
    found = quantity(text, tuple(PLACES[kind].split(".")), {"viscosity": {"n": 0.5}})
    return found and found[0]


def raised(symbol, power, style):
    if power == 1:
        return symbol
    superscript = str(power).translate(str.maketrans("-123", "⁻¹²³"))
    return symbol + {"^": f"^{power}", "**": f"**{power}", "": str(power), "²": superscript}[style]


@st.composite
def respelt(draw):
    kind, factors = draw(st.sampled_from(UNITS))
    style = draw(st.sampled_from(["^", "**", "", "²"]))
    times = draw(st.sampled_from([" ", "*", "·", ".", "-", " * "]))
    symbols = [(draw(st.sampled_from(spellings)), power) for spellings, _, power in factors]
    above = times.join(raised(symbol, power, style) for symbol, power in symbols if power > 0)
    below = [raised(symbol, -power, style) for symbol, power in symbols if power < 0]
    texts = [times.join(raised(symbol, power, style) for symbol, power in symbols)]
    for slash in ("/", " / ", " per ") if below else ():
        texts += [slash.join([above, *below]), f"{above}{slash}({times.join(below)})"]
        texts += [f"{above}{slash}{times.join(below)}"]
    number, space = draw(st.sampled_from([*NUMBERS])), draw(st.sampled_from(["", " ", "\xa0"]))
    size = math.prod(size**power for _, size, power in factors)
    return kind, number + space + draw(st.sampled_from(texts)), NUMBERS[number] * size


@settings(max_examples=400)
@given(respelt())
def test_a_unit_means_the_same_however_it_is_spelt(example):
    kind, text, value = example
    assert in_si(text, kind) == pytest.approx(value, rel=1e-9), text


@settings(max_examples=300)
@given(st.text("mPaskgKWhn°C/^*()-·.²⁻ 0129e,", max_size=70), st.sampled_from([*PLACES]))
def test_any_text_is_read_or_refused(text, kind):
    with suppress(ValueError):
        value = in_si(f"1 {text}", kind)
        assert value is None or math.isfinite(value)


with (INPUTS / "tables/spellings.csv").open(encoding="utf-8") as file:
    SAMPLES = [*csv.reader(file)][1:]
SAMPLES += [
    ("1 1/2 in", "length", 1.5 * INCH),
    ("98.6 F", "temperature", 310.15),
    ("1 lb/100ft2", "pressure", POUND * GRAVITY / (120 * INCH) ** 2),
    ("1 Btu/hr ft F", "conductivity", 1.730735),
    ("1 mmHg/mL/s", "resistance", MMHG * 1e6),
    ("2 ms-1", "speed", 2),
    ("2 mPa·sⁿ", "consistency", 2e-3),
    ("1 furlong", "length", 201.168),
    ("3 1/s", "angular velocity", 3),
    *((text, "angular velocity", "refused") for text in ("1 Hz", "1 cps", "60 min-1")),
    *((text, "flow rate", "refused") for text in ("5 ML/min", "1 kg/s", "1 sccm", "1e999 L/s")),
    ("1 kbbl/d", "flow rate", 42e3 * 231 * INCH**3 / 86400),
    ("1 MGD", "flow rate", 1e6 * 231 * INCH**3 / 86400),
    ("6 cm3/10min", "flow rate", 1e-8),
    ("1.06 gr/cm3", "density", 1060),
    ("1 t/m3", "density", 1000),
    ("1 lbf·s^n/(100 ft²)", "consistency", POUND * GRAVITY / (120 * INCH) ** 2),
    ("2 cP s^(n-1)", "consistency", 2e-3),
    ("2 kg/(m s^(2-n))", "consistency", 2),
    ("2 Pa sn", "consistency", 2),
    *((text, "flow rate", "refused") for text in ("1 Mbbl/d", "1 mbbl/d", "1 Nm³/h", "1 NL/min")),
    ("1 mt/m3", "density", "refused"),
    ("1 MPas", "viscosity", "refused"),
    ("120/80 mmHg", "pressure", "refused"),
    ("1 mpa", "pressure", "refused"),
    ("1 Pa/s", "viscosity", "refused"),
    ("1 Pa s", "consistency", "refused"),
    ("1 " + "m/m*" * 1000 + "m", "length", "refused"),
]


@pytest.mark.parametrize(("text", "kind", "value"), SAMPLES, ids=lambda one: str(one)[:20])
def test_what_engineers_type(text, kind, value):
    if "refused" in str(value):
        with pytest.raises(ValueError, match=PLACES[kind]):
            in_si(text, kind)
    else:
        assert in_si(text, kind) == pytest.approx(float(value), rel=1e-5)
