"""Scalars and temperatures, against exact and published values."""

import numpy as np
import pytest

import varvisc
from cases import NEWTONIAN, channel, command, difference, execute, save
from varvisc.errors import InputError, RunError

pytestmark = pytest.mark.slow

SIDES = {"top": {"near": [0.5, 1]}, "bottom": {"near": [0.5, 0]}}


def square(size, condition, **changes):
    return {
        "mesh": {"geometry": "channel", "size": size, "groups": SIDES, "cell": "quadrilateral"},
        "viscosity": NEWTONIAN,
        "boundaries": dict.fromkeys(("inlet", "outlet", "top", "bottom"), condition),
        "time": "steady",
    } | changes


def mantle(initial, **changes):
    ends = {"bottom": {"value": 1}, "top": {"value": 0}}
    scalars = {"T": {"diffusivity": 1, "initial": initial, "boundaries": ends}}
    return square(1 / 16, "slip", inertia=False, body_force=[0, "1e4*T"], scalars=scalars) | changes


def test_blankenbachs_convection():
    run = varvisc.solve(mantle("1 - y + 0.05*cos(pi*x)*sin(pi*y)"))
    assert run.scalar_flux.sel(patch="top").item() == pytest.approx(4.884409, rel=2e-3)
    assert np.sqrt(2 * run.kinetic_energy.item()) == pytest.approx(42.864947, rel=2e-3)
    assert run.warnings == ""


def test_conduction_that_would_overturn_is_reported():
    assert "unstable" in varvisc.solve(mantle("1 - y")).warnings


def test_de_vahl_davis_cavity_in_air():
    """Ra = 10⁵ and Pr = 0.71, in SI units."""
    side, nu, expansion = 0.05, 1.5e-5, 1 / 300
    difference = 1e5 * nu**2 / 0.71 / (9.81 * expansion * side**3)
    temperature = {
        "conductivity": (conductivity := 1.2 * 1005 * nu / 0.71),
        "heat_capacity": 1005,
        "expansion": expansion,
        "reference": 300,
        "boundaries": {"inlet": {"value": 300 + difference}, "outlet": {"value": 300}},
    }
    fluid = {"density": 1.2, "viscosity": {"law": "newtonian", "mu": 1.2 * nu}}
    case = square(1 / 20, "no_slip", temperature=temperature, body_force=[0, -9.81], **fluid)
    case["mesh"] |= {
        "scale": side,
        "groups": {n: {"near": np.multiply(g["near"], side).tolist()} for n, g in SIDES.items()},
    }
    run = varvisc.solve(case)
    heat = run.scalar_flux.sel(patch="outlet").item()
    assert heat / (conductivity * difference) == pytest.approx(4.519, rel=0.01)


def heated(**changes):
    """Between plates at 473 K, with η = exp(−(T − 473)/10)."""
    shift = {"type": "exponential", "beta": 0.1, "reference": 473}
    walls = {"top": {"value": 473}, "bottom": {"value": 473}}
    case = square(1 / 16, "no_slip", viscosity=NEWTONIAN | {"shift": shift}, forces=["bottom"])
    case["mesh"]["aspect"] = 8
    case["boundaries"] = {
        "inlet": {"type": "periodic", "to": "outlet"},
        "top": "no_slip",
        "bottom": "no_slip",
    }
    case["temperature"] = {
        "conductivity": 1,
        "heat_capacity": 1,
        "viscous_heating": True,
        "boundaries": walls,
    }
    return case | changes


@pytest.mark.parametrize(("form", "time"), [("GL", "steady"), ("ROT", {"step": 0.1, "end": 3.2})])
def test_couette_flow_with_viscous_heating(form, time):
    case = heated(formulation=form, time=time)
    case["boundaries"]["top"] = {"type": "velocity", "value": [np.sqrt(160), 0]}
    run, a = varvisc.solve(case), np.sqrt(2)
    assert run.scalar.max() - 473 == pytest.approx(10 * np.log(3), rel=2e-3)
    stress = np.sqrt(160) * np.arcsinh(a) / (a * np.sqrt(3))
    assert run.force[-1, 0, 0] == pytest.approx(stress, rel=2e-3)
    assert run.scalar_flux[-1].sum() == pytest.approx(stress * np.sqrt(160), rel=2e-3)


def test_viscous_heating_that_runs_away_is_named():
    with pytest.raises(RunError, match="viscous heating runs away"):
        varvisc.solve(heated(body_force=[100, 0]))


def test_a_scalar_is_conserved_at_a_peclet_number_of_a_million():
    dye = {"diffusivity": 1e-6, "source": 0.5, "boundaries": {"inlet": {"value": "300 + y"}}}
    case = channel(mesh={"geometry": "venturi", "size": 0.1}, time="steady", scalars={"dye": dye})
    run = varvisc.solve(case)
    volume = 5 - 3 * 0.3
    assert run.scalar_flux.sum() == pytest.approx(0.5 * volume, rel=1e-3)


@pytest.mark.ranks
def test_residence_time_and_a_structure_in_one_case(tmp_path):
    """In plane Couette flow, with Moore's kinetics. Two ranks give the same."""
    case = heated(
        temperature=None,
        viscosity={"law": "formula", "nu": "1 + 9*structure"},
        inertia=False,
        time={"end": 1},
        probes={"a": [0.5, 0.5]},
    )
    case["boundaries"]["top"] = {"type": "velocity", "value": [3, 0]}
    case["scalars"] = {
        "age": {"source": 1},
        "structure": {"initial": 1, "source": "1 - structure - shear_rate*structure"},
    }
    run = varvisc.solve(case)
    t = run.time.values
    assert run.probe_scalar.sel(species="age")[:, 0].values == pytest.approx(t)
    structure = 0.25 + 0.75 * np.exp(-4 * t)
    assert run.force[:, 0, 0].values == pytest.approx(3 + 27 * structure, rel=2e-3)
    done = execute(command("solve", save(case, tmp_path / "case.yaml"), ranks=2))
    assert done.returncode == 0, done.stderr
    assert difference(varvisc.open_run(tmp_path / "case.nc"), run, "scalar") < 1e-5


def travelling(size, step):
    """c = 1 + sin(2π(x − t)) exp(−t)/2 in a uniform flow, which c's own force would disturb."""
    wave = "sin(2*pi*(x - t))*exp(-t)/2"
    case = heated(temperature=None, viscosity={"law": "formula", "nu": "c"})
    case["mesh"] |= {"size": size, "aspect": 1, "cell": "triangle"}
    case["boundaries"] |= {n: {"type": "velocity", "value": [1, 0]} for n in ("top", "bottom")}
    case["scalars"] = {"c": {"diffusivity": 1 / (2 * np.pi) ** 2, "initial": f"1 + {wave}"}}
    case |= {"body_force": [0, f"30*(c - 1 - {wave})"], "initial": {"velocity": [1, 0]}}
    run = varvisc.solve(case | {"time": {"step": step, "end": 0.2}})
    exact = 1 + np.sin(2 * np.pi * (run.points[:, 0] - 0.2)) * np.exp(-0.2) / 2
    return float(np.sqrt(((run.scalar[:, 0] - exact) ** 2).mean()))


def test_orders_in_space_and_time():
    assert np.log2(travelling(1 / 4, 0.002) / travelling(1 / 8, 0.002)) > 2.7
    assert np.log2(travelling(1 / 16, 0.02) / travelling(1 / 16, 0.01)) > 1.85


def test_a_scalar_that_leaves_its_bounds_is_reported():
    dye = {"boundaries": {"inlet": {"value": 1}, "outlet": {"value": 0}}, "bounds": [0, 0.9]}
    assert (
        "outside its bounds" in varvisc.solve(channel(time="steady", scalars={"dye": dye})).warnings
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"scalars": {"c": {}}}, "say what enters here"),
        ({"scalars": {"x": {}}}, "cannot name a scalar"),
        ({"body_force": [0, "T"]}, "unknown name 'T'"),
        ({"scalars": {"c": {"boundaries": {"walls": {"value": 1}}}}}, "no boundary 'walls'"),
        (
            {"viscosity": NEWTONIAN | {"shift": {"type": "wlf", "c1": 1, "c2": 9, "reference": 0}}},
            "no scalar",
        ),
    ],
)
def test_scalars_that_cannot_be_right_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        varvisc.check(channel(**changes))
