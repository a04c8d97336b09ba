"""The examples of CONTRIBUTING.md work as they stand."""

import re
import runpy
import shutil
from importlib import import_module

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.optimize import brentq

import varvisc
from cases import NEWTONIAN, ROOT, channel, command, drop, execute, save


def example(heading):
    section = (ROOT / "CONTRIBUTING.md").read_text().partition(f"## {heading}\n")[2]
    return re.search(r"```python\n(.*?)```", section, re.DOTALL)[1]


def add_example(heading, imports, registry, tmp_path, monkeypatch):
    code = example(heading)
    (tmp_path / "example.py").write_text(f"from typing import Any\n{imports}\n{code}")
    added = runpy.run_path(str(tmp_path / "example.py"))[re.search(r"class (\w+)", code)[1]]
    module, name = registry.rsplit(".", 1)
    monkeypatch.setattr(registry, [*getattr(import_module(module), name), added])


@pytest.mark.parametrize("time", ["steady", {"step": 0.05, "steps": 30}], ids=["steady", "stepped"])
def test_a_new_term(tmp_path, monkeypatch, time):
    imports = "import firedrake as fd\nfrom varvisc.flow.model.term import Term"
    registry = "varvisc.flow.model.equations.TERMS"
    add_example("Add a term", imports, registry, tmp_path, monkeypatch)
    case = channel(viscosity=NEWTONIAN, time=time, probes={"a": [1, 0], "b": [1.5, 0]})
    case["boundaries"]["inlet"] = {"type": "outflow", "pressure": 2}
    run = varvisc.solve(case)
    # Brinkman's flow, with a gradient of 1 and a drag of 25.
    exact = (1 - np.cosh(5 * run.points[:, 1].values) / np.cosh(2.5)) / 25
    assert run.velocity[:, 0].values == pytest.approx(exact, abs=2e-3 * exact.max())
    assert drop(run) == pytest.approx(0.5, rel=1e-3)


def test_a_new_answer(monkeypatch):
    from varvisc.measures import of_the_flow
    from varvisc.measures.quantity import QUANTITIES

    monkeypatch.setitem(QUANTITIES, "mean_speed", None)  # so that it is removed afterwards
    exec(example("Add an answer"), dict(vars(of_the_flow)))  # noqa: S102
    run = varvisc.solve(channel(viscosity=NEWTONIAN, time="steady", error_estimate="auto"))
    rows = varvisc.answers(run).query("quantity == 'mean_speed' and where == 'outlet'")
    assert rows[["value", "error"]].to_numpy().tolist() == [pytest.approx([10, 0], abs=1e-6)]


def test_a_new_polymer():
    from varvisc.physics import polymers
    from varvisc.physics.steady_shear import stress_in_shear
    from varvisc.schema import Positive

    exec(example("Add a polymer"), names := dict(vars(polymers), Positive=Positive))  # noqa: S102
    mode, rates = names["FeneCR"](**{"nu": 2, "lambda": 1, "extensibility": 10}), np.logspace(-2, 3)
    assert stress_in_shear(mode, rates)[0, 1] == pytest.approx(2 * rates)


def test_a_new_check(tmp_path, monkeypatch):
    imports = "from varvisc.flow.observe.checks.check import Check"
    registry = "varvisc.flow.observe.health.CHECKS"
    add_example("Add a check", imports, registry, tmp_path, monkeypatch)
    case = channel(viscosity=NEWTONIAN, time="steady")
    assert varvisc.solve(case).warnings == ""
    case["boundaries"]["outlet"] = {"type": "outflow", "pressure": -2e5}
    assert "cavitate" in varvisc.solve(case).warnings


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs the command of a copy of the source that has the other examples, placed as described."""
    folder = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(ROOT / "solver/varvisc", folder / "solver/varvisc")

    def edit(name, old, new):
        text = (package / name).read_text()
        assert old in text
        (package / name).write_text(text.replace(old, new))

    laws = "LAWS: tuple[type[Law], ...] = ("
    edit("physics/rheology.py", laws, f"{example('Add a law')}\n{laws}PowellEyring,")
    edit("physics/formulations.py", "FORMULATIONS = {", "FORMULATIONS = {" + example("Add a form"))
    condition = example("Add a boundary condition")
    edit("case/boundaries.py", "CONDITIONS = (", f"{condition}\nCONDITIONS = (Stretching,")
    edit("case/time.py", "SCHEMES = {", "SCHEMES = {'corrected': SchemeTraits(),")
    classes = "CLASSES: dict[str, type[Scheme]] = {"
    edit(
        "flow/time/registry.py",
        classes,
        f"{example('Add a scheme')}\n{classes}'corrected': CorrectedOnce,",
    )
    reader = "import numpy as np\nfrom varvisc.meshing.readers.common.format import ending_in\n"
    reader += example("Add a mesh format")
    edit("meshing/readers/registry.py", "FORMATS = (", f"{reader}\nFORMATS = (NPZ,")

    def run(*arguments):
        done = execute(command(*arguments), PYTHONPATH=str(package.parent))
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def powell_eyring(rate):
    return 1 + 2 * np.arcsinh(rate / 2) / (rate / 2)


@pytest.mark.slow
@pytest.mark.xdist_group("extended")
def test_a_new_law_can_be_fitted(extended, tmp_path):
    rates = np.logspace(-2, 3, 30)
    table = np.column_stack([rates, powell_eyring(rates)])
    heading = "shear rate [1/s],viscosity [Pa s]"
    np.savetxt(path := tmp_path / "curve.csv", table, delimiter=",", header=heading, comments="")
    printed = extended("fit", path, "--law", "powell_eyring")
    assert float(re.search(r"lambda: ([\d.]+)", printed)[1]) == pytest.approx(0.5, rel=1e-3)


@pytest.mark.slow
@pytest.mark.xdist_group("extended")
def test_a_new_law_form_condition_scheme_and_format_together(extended, tmp_path):
    """A sheet that stretches so slowly that the flow over it stays Poiseuille's."""
    numbers = np.arange(33 * 9).reshape(33, 9)
    a, b, c, d = (
        n.ravel() for n in (numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:])
    )
    sides = numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1]
    np.savez(
        tmp_path / "duct.npz",
        points=np.mgrid[0:4:33j, 0:1:9j].reshape(2, -1).T,
        cells=np.vstack([np.c_[a, b, c], np.c_[a, c, d]]),
        edges=np.vstack([np.c_[side[:-1], side[1:]] for side in sides]),
        markers=np.repeat([1, 2, 3, 4], [len(side) - 1 for side in sides]),
    )
    case = {
        "mesh": "duct.npz",
        "formulation": "GLT",
        "viscosity": {"law": "powell_eyring", "nu_max": 3, "nu_min": 1, "lambda": 0.5},
        "boundaries": {
            "1": {"type": "inflow", "flow_rate": 1},
            "2": "outflow",
            "3": {"type": "stretching", "rate": 1e-4},
            "4": "no_slip",
        },
        "probes": {"a": [1.5, 0.5], "b": [2.5, 0.5], "sheet": [2, 0], "outlet": [4, 0.25]},
        "time": {"step": 0.02, "steps": 30, "scheme": "corrected"},
    }
    extended("solve", save(case, tmp_path / "case.yaml"))
    with xr.open_dataset(tmp_path / "case.nc") as run:

        def flow_rate(gradient):
            def rate(y):
                return brentq(lambda rate: powell_eyring(rate) * rate - gradient * y, 1e-9, 1e3)

            return quad(lambda y: 2 * y * rate(y), 0, 0.5)[0]

        assert flow_rate(drop(run)) == pytest.approx(1, rel=5e-3)
        assert run.probe_velocity[-1, 2].values == pytest.approx([2e-4, 0])
        assert abs(run.probe_velocity[-1, 3, 1]) > 0.05  # SD's outlet spreads the flow
        assert run.scheme == "corrected"
