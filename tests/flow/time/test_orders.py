"""Small versions of the convergence and manufactured-solution studies."""

import numpy as np
import pandas as pd
import pytest

import varvisc
from cases import FORMS, ROOT, shipped

pytestmark = pytest.mark.slow

REFERENCE = pd.read_csv(
    ROOT / "solver/varvisc/analysis/evidence/convergence_reference.csv", comment="#"
)
REFERENCE = REFERENCE.set_index(["source", "setup", "formulation", "tau"])


@pytest.mark.parametrize("form", ["SD", "GL", "ROT"])
@pytest.mark.xdist_group("paper")
def test_the_papers_table(form):
    for tau in (1, 0.1):
        for setup in ("stated", "published"):
            run = varvisc.solve(shipped("convergence", setup=setup, formulation=form, tau=tau))
            expected = REFERENCE.loc["scikit-fem", setup, form, tau].e_p
            assert float(run.e_p) == pytest.approx(expected, rel=1e-3)
            if setup == "stated":
                assert run.e_u < 1e-12
            else:
                assert f"{run.e_u:.3e}" == f"{REFERENCE.loc['paper', setup, form, tau].e_u:.3e}"
                printed = REFERENCE.loc["paper", setup, form, tau].e_p
                assert abs(run.e_p - printed) <= 10 ** (np.floor(np.log10(printed)) - 3)


def orders_in_space(**labels):
    study = "validation/manufactured_space"
    runs = [varvisc.solve(shipped(study, mesh_size=h, **labels)) for h in (0.125, 0.0625)]
    return [np.log2(runs[0][name] / runs[1][name]) for name in ("e_u", "e_p")]


def orders_in_time(study, **labels):
    runs = [varvisc.solve(shipped(study, tau=tau, **labels)) for tau in (0.025, 0.0125, 0.00625)]
    steps = [
        np.diff([run[name].values for run in runs], axis=0) for name in ("velocity", "pressure")
    ]
    return [np.log2(np.linalg.norm(first) / np.linalg.norm(second)) for first, second in steps]


@pytest.mark.parametrize(
    ("method", "fluid", "outflow"),
    [
        ("SD", "strong law", "open"),
        ("SDP", "strong law", "open"),
        ("GL projection", "strong law", "open"),
        ("GL cellwise", "prescribed", "closed"),
        ("ROT projection", "mild law", "closed"),
        ("ROT quadratic", "prescribed", "open"),
    ],
)
def test_orders_in_space(method, fluid, outflow):
    velocity, pressure = orders_in_space(method=method, fluid=fluid, outflow=outflow)
    assert velocity > 2.8
    assert pressure > 1.8


@pytest.mark.parametrize(("method", "fluid"), [("SD", "strong law"), ("GL projection", "mild law")])
def test_orders_in_time(method, fluid):
    orders = orders_in_time(
        "validation/manufactured_time", method=method, fluid=fluid, outflow="closed"
    )
    assert min(orders) > 1.8


def test_pressure_correction_is_second_order():
    velocity, pressure = orders_in_time("validation/pressure_correction", fluid="prescribed")
    assert velocity > 1.8
    assert pressure > 1.3


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_exact_for_a_quadratic_flow_in_3d(form):
    """With a linear viscosity, a varying shear and an outlet. The force is known in closed form."""
    cube = {"length": 1, "height": 1, "depth": 1, "centre": [0.5, 0.5], "diameter": 0.3}
    run = varvisc.solve(
        {
            "mesh": {"geometry": "cylinder", **cube, "size": 0.5, "refinement": 2},
            "formulation": form,
            "viscosity": {"law": "formula", "nu": "1 + x + y/2 - z/3"},
            "exact": {"velocity": ["1 + y*z", "x*z - y", "z + x*x"], "pressure": "x - 2*z"},
            "initial": "exact",
            "body_force": "exact",
            "boundaries": {
                **dict.fromkeys(("inlet", "wall", "cylinder"), "velocity"),
                "outlet": {"type": "outflow", "traction": "exact"},
            },
            "forces": ["inlet"],
            "time": {"step": 0.1, "steps": 3},
        }
    )
    assert run.e_u < 1e-8
    assert run.e_p < 1e-7
    # On x = 0 the fluid exerts σ e_x = (2z, 2νz, νy), with ν = 1 + y/2 − z/3.
    assert run.force[-1, 0].values == pytest.approx([1, 5 / 4 - 2 / 9, 7 / 12], rel=1e-7)


def test_the_implicit_scheme_is_second_order():
    orders = orders_in_time(
        "validation/implicit_order", method="GL", fluid="strong law", outflow="open"
    )
    assert min(orders) > 1.8
