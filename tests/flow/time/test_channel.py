"""Flow between plates, against exact solutions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import varvisc
from cases import FLUID, NEWTONIAN, channel, difference, law_of
from varvisc.physics.developed import DevelopedFlow

pytestmark = pytest.mark.slow

SHORT = {"geometry": "channel", "length": 0.5, "origin": [0, -0.5], "size": 0.025, "aspect": 10}
STEADY = {"step": 0.02, "steps": 400, "steady_tolerance": 1e-8}
LAWS = [
    NEWTONIAN,
    FLUID,
    {"law": "carreau", "nu_max": 10, "nu_min": 1, "lambda": 1, "n": 0.5},
    {"law": "cross", "nu_max": 10, "nu_min": 1, "lambda": 0.5, "m": 0.8},
    {"law": "power_law", "nu_max": 10, "nu_min": 0.1, "k": 3, "n": 0.6},
    {"law": "casson", "nu": 1, "yield_stress": 2, "m": 2},
    {"law": "herschel_bulkley", "k": 2, "n": 0.7, "yield_stress": 2, "m": 2},
]


def driven_by(pressure):
    return {
        "inlet": {"type": "outflow", "pressure": pressure},
        "wall": "no_slip",
        "outlet": "outflow",
    }


def test_the_quadrature_against_poiseuille_and_an_independent_computation():
    assert DevelopedFlow(law_of(NEWTONIAN), 0.5, 2, 12).flow_rate == pytest.approx(1)
    assert DevelopedFlow(law_of(NEWTONIAN), 1, 3, 8).flow_rate == pytest.approx(np.pi)
    flow = DevelopedFlow.carrying(10, law_of(FLUID), 0.5, 2)
    measured = flow.gradient, flow.velocity(0), flow.wall_shear
    assert measured == pytest.approx((143.42868, 14.527507, 71.714338), rel=1e-7)


def test_each_law_at_a_shear_rate_of_4():
    plastic = 2 * (1 - np.exp(-8)) / 4
    expected = [
        1,
        1 + 9 * 33**-0.6,
        1 + 9 * 17**-0.25,
        1 + 9 / (1 + 2**0.8),
        3 * 4**-0.4,
        (1 + np.sqrt(plastic)) ** 2,
        2 * 16.25**-0.15 + plastic,
    ]
    assert [float(law_of(law).at(4.0)) for law in LAWS] == pytest.approx(expected)


@pytest.mark.parametrize("viscosity", LAWS, ids=lambda law: law["law"])
def test_each_law_gives_its_developed_flow(viscosity):
    run = varvisc.solve(
        channel(
            mesh=SHORT,
            formulation="SDP",
            viscosity=viscosity,
            boundaries=driven_by(20),
            time=STEADY | {"scheme": "coupled"},
        )
    )
    exact = DevelopedFlow(law_of(viscosity), 0.5, 2, 40)
    assert run.stopped_at_steady_state
    assert run.flow_rate.sel(patch="outlet")[-1] == pytest.approx(exact.flow_rate, rel=1e-3)
    assert varvisc.sample(run, [0.5, 0]).velocity[0, 0] == pytest.approx(
        exact.velocity(0), rel=1e-3
    )


def test_a_prescribed_viscosity_gives_its_developed_flow():
    viscosity = {"law": "formula", "nu": "1 + 4*y^2"}
    run = varvisc.solve(
        channel(mesh=SHORT, viscosity=viscosity, boundaries=driven_by(20), time=STEADY)
    )
    assert varvisc.sample(run, [0.5, 0]).velocity[0, 0] == pytest.approx(5 * np.log(2), rel=1e-4)


@pytest.mark.parametrize(("form", "developed"), [("GL", True), ("SDP", True), ("SD", False)])
def test_only_a_pseudo_traction_outlet_lets_developed_flow_through(form, developed):
    mesh = {"geometry": "channel", "length": 3, "origin": [0, -0.5], "size": 0.05, "aspect": 3}
    run = varvisc.solve(channel(mesh=mesh, formulation=form, time={"step": 0.01, "steps": 40}))
    outlet = varvisc.sample(run, [[3, y] for y in np.linspace(0, 0.5, 11)])
    exact = DevelopedFlow.carrying(10, law_of(FLUID), 0.5, 2)
    error = outlet.velocity.values - [[exact.velocity(y), 0] for y in outlet.position.values[:, 1]]
    assert (np.abs(error).max() < 1e-3 * exact.velocity(0)) == developed


@pytest.mark.parametrize("scheme", ["coupled", "pressure_correction"])
def test_womersley_flow(scheme):
    nu, omega, y = 0.05, 2 * np.pi, np.linspace(-0.5, 0.5, 21)[1:-1]
    k = np.sqrt(1j * omega / nu)  # a Womersley number of 5.6
    run = varvisc.solve(
        channel(
            mesh=SHORT,
            viscosity={"law": "newtonian", "nu": nu},
            boundaries=driven_by("0.5*cos(2*pi*t)"),
            initial={"velocity": [_womersley_at_rest(k, omega), 0]},
            time={"step": 0.005, "end": 1, "scheme": scheme},
            probes={str(n): [0.25, height] for n, height in enumerate(y.tolist())},
        )
    )
    phase = np.exp(1j * omega * run.time.values)[:, None]
    exact = (phase * (1 - np.cosh(k * y) / np.cosh(k / 2)) / (1j * omega)).real
    assert np.abs(run.probe_velocity[..., 0].values - exact).max() < 0.005 * np.abs(exact).max()
    shear = (phase * nu * k * np.tanh(k / 2) / (1j * omega)).real
    assert run.time_averaged_wall_shear.values == pytest.approx(np.abs(shear).mean(), rel=0.01)
    assert run.oscillatory_shear_index.values == pytest.approx(0.5, abs=0.005)


def _womersley_at_rest(k, omega):
    """The real part of the exact solution at t = 0, as a formula."""
    c, a = -1 / (1j * omega * np.cosh(k / 2)), k.real
    return f"{c.real}*cosh({a}*y)*cos({a}*y) - ({c.imag})*sinh({a}*y)*sin({a}*y)"


@pytest.mark.parametrize(
    ("solver", "scheme"),
    [
        ("direct", "auto"),
        ("auto", "auto"),
        ("iterative", "auto"),
        ("auto", "implicit"),
        ("auto", "pressure_correction"),
    ],
)
def test_a_windkessel_follows_its_ode(solver, scheme):
    case = channel(
        viscosity={"law": "newtonian", "mu": 2},
        density=4,
        time={
            "step": 0.001 if scheme == "pressure_correction" else 0.005,
            "end": 0.5,
            "scheme": scheme,
        },
        probes={"exit": [2, 0]},
        linear_solver=solver,
    )
    model = {"proximal": 30, "distal": 200, "capacitance": 0.002, "initial_pressure": 50}
    case["boundaries"] |= {
        "inlet": {"type": "inflow", "flow_rate": "sin(2*pi*t)^2"},
        "outlet": {"type": "outflow", "pressure": 10, "windkessel": model},
    }
    run = varvisc.solve(case)
    time = run.time.values
    capacitor = solve_ivp(
        lambda t, p: (np.sin(2 * np.pi * t) ** 2 - (p - 10) / 200) / 0.002,
        (0, 0.5),
        [50],
        t_eval=time,
        rtol=1e-10,
    ).y[0]
    exact = capacitor + 30 * np.sin(2 * np.pi * time) ** 2
    assert run.outlet_pressure[:, 0].values == pytest.approx(exact, rel=2e-3)
    assert run.probe_pressure[:, 0].values == pytest.approx(exact, rel=3e-3)


def test_a_resistance_a_traction_and_physical_units():
    """Poiseuille flow: 100 = (12 μ L + R) Q, from a Stokes start."""
    case = channel(
        viscosity={"law": "newtonian", "mu": 3}, density=5, initial="stokes", forces=["wall"]
    )
    case["boundaries"] |= {
        "inlet": {"type": "outflow", "traction": [100, 0]},
        "outlet": {"type": "outflow", "resistance": 28},
    }
    run = varvisc.solve(case)
    assert run.flow_rate.sel(patch="outlet").values == pytest.approx(1)
    assert run.force.values[:, 0] == pytest.approx(np.tile([72, 0], (10, 1)), abs=1e-5)
    assert run.wall_shear_stress[:, 0].values == pytest.approx(18)
    assert run.kinetic_energy.values == pytest.approx(5 / 2 * 2 * 1.2)
    assert varvisc.sample(run, [1, 0.2]).pressure[0] == pytest.approx(64)
    assert abs(run.mass_imbalance).max() < 1e-9


def test_stabilisation_keeps_backflow_bounded():
    def peak_energy(backflow):
        time = {"step": 0.02, "end": 3, "scheme": "coupled"}
        case = channel(viscosity={"law": "newtonian", "nu": 1e-3}, time=time)
        case["boundaries"] |= {
            "inlet": {"type": "velocity", "value": ["3*sin(pi*t)*(1 - 4*y^2)", 0]},
            "outlet": {"type": "outflow", "backflow": backflow},
        }
        try:
            return float(varvisc.solve(case).kinetic_energy.max())
        except varvisc.RunError:
            return np.inf

    parabolic = 2 * 9 * 8 / 15 / 2
    assert peak_energy(True) < 1.5 * parabolic
    assert peak_energy(False) > 10 * parabolic


def test_pressure_correction_reaches_the_coupled_steady_state():
    case = channel(viscosity={**FLUID, "nu_max": 2})
    coupled = varvisc.solve({**case, "time": STEADY})
    split = varvisc.solve({**case, "time": {**STEADY, "scheme": "pressure_correction"}})
    assert difference(split, coupled, "velocity") < 1e-3
