import numpy as np
import pandas as pd
import pytest
import xarray as xr

import varvisc
from cases import channel
from varvisc.analysis.checks import judge, relative, with_checks
from varvisc.analysis.evidence.claims import CLAIMS, verdict
from varvisc.analysis.evidence.convergence import rates
from varvisc.analysis.evidence.energy import growth_rate
from varvisc.analysis.evidence.shedding import frequency
from varvisc.analysis.outflow import truncation_errors, with_shortest_domain
from varvisc.case.mesh_source import Pipe
from varvisc.meshing.prepare import full_mesh
from varvisc.plots import tables
from varvisc.plots.section import section


def test_rates_skip_round_off_and_ignore_the_order_of_the_steps():
    errors = xr.DataArray([3e-2, 3, 1e-15, 3e-4], {"tau": [0.1, 1, 0.001, 0.01]})
    assert rates(errors, "tau").values == pytest.approx([2, np.nan, np.nan, 2], nan_ok=True)


def test_frequency_of_a_coarsely_sampled_signal():
    time = np.arange(0, 1.5, 0.01)
    assert frequency(
        xr.DataArray(3 + np.sin(2 * np.pi * 7.52 * time), {"time": time})
    ) == pytest.approx(7.52, rel=1e-3)


def test_growth_rates_are_those_of_the_papers_table():
    assert [growth_rate(form, 3, 2, 0.5) for form in ("SD", "GL", "ROT")] == [0, 45, 360]


def test_cutting_poiseuille_flow_costs_gl_nothing_and_sd_something():
    def errors(form, region=None):
        case = channel(formulation=form, viscosity={"law": "newtonian", "nu": 5}, initial="stokes")
        full = varvisc.solve(case)
        case["mesh"]["cuts"] = [{"point": [1.3, 0], "normal": [1, 0]}]
        return truncation_errors(varvisc.solve(case), full, region)

    assert max(errors("GL").values()) < 1e-7
    everywhere, upstream = errors("SD"), errors("SD", {"lower": [0, -1], "upper": [0.3, 1]})
    assert min(everywhere.values()) > 5e-3
    assert upstream["velocity_error"] < everywhere["velocity_error"] / 20


def test_the_shortest_domain_is_not_one_that_passes_by_luck():
    errors = ("cut", [np.nan, 0.001, 0.1, 0.002])
    names = ("velocity", "pressure_drop", "wall_shear")
    dataset = xr.Dataset(
        {f"{name}_error": errors for name in names}
        | {"volume": ("cut", [4, 3, 2, 1]), "failure": ("cut", [""] * 4)},
        {"cut": ["full", "long", "middle", "short"]},
    )
    assert (
        with_shortest_domain(dataset, ["cut"], dict.fromkeys(names, 0.01)).shortest_domain == "long"
    )


@pytest.mark.parametrize(("ours", "failure"), [(1.02, ""), (np.nan, ""), (1.0, "diverged")])
def test_a_miss_a_nan_or_a_divergence_fails_the_study(ours, failure):
    dataset = xr.Dataset({"failure": failure}, attrs={"sweep": "[]", "study": "s"})
    with pytest.raises(varvisc.RunError, match="s failed"):
        judge(with_checks(dataset, [relative("drag", ours, 1, 0.01)], ""))


@pytest.mark.parametrize(
    ("cross_flow", "expected"), [([2, 0.1, 3], "confirmed"), ([2, 5, 3], "not confirmed")]
)
def test_a_verdict_follows_the_data(cross_flow, expected):
    venturi = xr.Dataset(
        {"outlet_cross_flow": ("formulation", cross_flow), "failure": ""},
        {"formulation": ["SD", "GL", "ROT"]},
        {"sweep": '["formulation"]'},
    )
    claim = next(claim for claim in CLAIMS if "developed flow" in claim.statement)
    assert verdict(claim, {"venturi": venturi})[0] == expected
    assert verdict(claim, {})[0] == "not tested"


def test_users_text_stays_text_in_tables():
    frame = pd.DataFrame({"name": ["=1+1", r"<b>50 %|\input{x}"], "value": [-1.5, 1e-7]})
    cells = tables.formatted(frame, 3)
    assert "'=1+1,-1.5" in tables.to_csv(frame)
    assert r"\<b\>50 %\|\\input{x}" in tables.to_markdown(cells, "")
    assert r"50 \%$|$\textbackslash{}input\{x\} & $1.00\times10^{-7}$" in tables.to_latex(cells)


def test_a_pipes_section_is_its_rectangle_and_keeps_a_linear_field():
    mesh = full_mesh(Pipe(length=3, size=0.25))
    triangles, values = section(mesh, mesh.points @ [2, -1, 0], [0, 1])
    corners = np.stack([triangles.x, triangles.y], axis=1)[triangles.triangles]
    areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
    assert areas.sum() == pytest.approx(3, rel=0.01)
    assert values == pytest.approx(2 * triangles.x - triangles.y)
