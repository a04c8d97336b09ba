"""The paper's Table 1, extended by what the two flows measure."""

from pathlib import Path

import pandas as pd
import xarray as xr

from varvisc.analysis.evidence.energy import growth_rate
from varvisc.analysis.runs import all_diverged, reference_member
from varvisc.physics.formulations import FORMULATIONS
from varvisc.plots.output import Output
from varvisc.plots.style import form_name

_ROWS = ("assumption", "stabilisation", "growth factor", "natural traction")
_THEORY = {
    "SD": ("ν ∈ L∞", "not needed", "none", "2ν∇ˢu n − pn"),
    "GL": ("∇ν ∈ L∞", "not needed", "exp(10‖∇ν‖²T/ν_min)", "ν∇u n − pn"),
    "ROT": ("∇ν ∈ L∞", "grad-div, γ > 0", "exp(40‖∇ν‖²T/γν_min)", "(ν∇×u)×n − pn"),
    "SDP": ("ν ∈ L∞", "not needed", "no theorem with an outlet", "ν∇u n − pn"),
}


def present_comparison(flows: list[xr.Dataset], folder: Path) -> None:
    table = {form: dict(zip(_ROWS, _THEORY.get(form, ()), strict=False)) for form in FORMULATIONS}
    measured: dict[str, dict[str, float]] = {form: {} for form in FORMULATIONS}
    for flow in flows:
        if all_diverged(flow):
            continue
        name = flow.attrs["study"]
        for form in flow["formulation"].values:
            run = reference_member(flow).sel(formulation=form)
            keys = ("max_viscosity_gradient", "min_viscosity", "grad_div_weight")
            gradient, nu_min, gamma = (float(run[key]) for key in keys)
            exponent = growth_rate(form, gradient, nu_min, gamma) * float(run["end_time"])
            measured[form] |= {
                f"{name}: non-zeros of the velocity block": float(run["velocity_block_nonzeros"]),
                f"{name}: max ‖∇ν‖": gradient,
                f"{name}: growth exponent": exponent
                if FORMULATIONS[form].in_paper
                else float("nan"),
            }
    columns = {form_name(form): table[form] | measured[form] for form in FORMULATIONS}
    frame = pd.DataFrame(columns).rename_axis("property").reset_index()
    Output(folder).table(
        "table_1",
        frame,
        "The paper's Table 1, and what its two flows measure. GL stores only one of its identical "
        "blocks. ‖∇ν‖ is taken from the final viscosity on this mesh, so each exponent is a lower "
        "bound of the theorem's.",
        digits=3,
    )
