"""The examples of CONTRIBUTING.md work as they stand."""

import re
import runpy
from importlib import import_module

import numpy as np
import pytest

import varvisc
from cases import NEWTONIAN, ROOT, channel, drop


def add_example(heading, imports, registry, tmp_path, monkeypatch):
    section = (ROOT / "CONTRIBUTING.md").read_text().partition(f"## {heading}\n")[2]
    code = re.search(r"```python\n(.*?)```", section, re.DOTALL)[1]
    (tmp_path / "example.py").write_text(f"from typing import Any\n{imports}\n{code}")
    added = runpy.run_path(str(tmp_path / "example.py"))[re.search(r"class (\w+)", code)[1]]
    module, name = registry.rsplit(".", 1)
    monkeypatch.setattr(registry, [*getattr(import_module(module), name), added])


@pytest.mark.parametrize("time", ["steady", {"step": 0.05, "steps": 30}], ids=["steady", "stepped"])
def test_a_new_term(tmp_path, monkeypatch, time):
    imports = "import firedrake as fd\nfrom varvisc.flow.equations.term import Term"
    registry = "varvisc.flow.equations.equations.TERMS"
    add_example("Add a term", imports, registry, tmp_path, monkeypatch)
    case = channel(viscosity=NEWTONIAN, time=time, probes={"a": [1, 0], "b": [1.5, 0]})
    case["boundaries"]["inlet"] = {"type": "outflow", "pressure": 2}
    run = varvisc.solve(case)
    # Brinkman's flow, with a gradient of 1 and a drag of 25.
    exact = (1 - np.cosh(5 * run.points[:, 1].values) / np.cosh(2.5)) / 25
    assert run.velocity[:, 0].values == pytest.approx(exact, abs=2e-3 * exact.max())
    assert drop(run) == pytest.approx(0.5, rel=1e-3)


def test_a_new_check(tmp_path, monkeypatch):
    imports = "from varvisc.flow.monitors.checks.check import Check"
    registry = "varvisc.flow.monitors.health.CHECKS"
    add_example("Add a check", imports, registry, tmp_path, monkeypatch)
    case = channel(viscosity=NEWTONIAN, time="steady")
    assert varvisc.solve(case).warnings == ""
    case["boundaries"]["outlet"] = {"type": "outflow", "pressure": -2e5}
    assert "cavitate" in varvisc.solve(case).warnings
