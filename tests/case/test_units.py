import subprocess
import sys

import numpy as np
import pytest

import varvisc
from cases import channel
from varvisc.case.model import Case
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
