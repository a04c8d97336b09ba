"""Each answer's error, from the same case on another mesh, and the warning that it may call for."""

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.case.boundaries import Inflow
from varvisc.measures.of_the_polymer import stress_at_the_wake_of
from varvisc.measures.table import UNCHANGED, whole_table
from varvisc.mesh.mesh import format_point
from varvisc.storage.netcdf import labels, mesh_from_dataset
from varvisc.storage.run_schema import case_of

FINER, COARSER, INDICATOR = "finer mesh", "coarser mesh", "indicator"
# Errors fall as a power of the cell size: the first at a corner or a yield surface, and the fourth
# or faster in a smooth flow. A step's order is 2, as is a polymer's, and the indicator knows
# nothing of a scalar's.
ORDERS, WITH_GIVEN_STEPS, OF_A_SCALAR = (1, 6), (1, 3), 2
CANCELLING = 1 / 3  # of the indicator's estimate: what is kept if two meshes agree by chance
WARNED_FROM = 0.025
MOST_NAMED = 3
TOO_COARSE = "the mesh is too coarse"


def with_errors(run: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """By Richardson's extrapolation, with what neither solve can see added."""
    table, other = whole_table(run), whole_table(second)
    ratio = (run.sizes["cell"] / second.sizes["cell"]) ** (1 / run.sizes["component"])
    method = FINER if ratio < 1 else COARSER
    others = other["value"].reindex(table.index)
    if "wake_stress" in others:  # the other mesh may have no such peak, or another
        others["wake_stress"] = stress_at_the_wake_of(run, second)
    changes = (table["value"] - others).abs()
    sizes = table["scale"].where(changes > UNCHANGED * table["scale"], 0)
    orders = np.where(table["is_of_a_scalar"], OF_A_SCALAR, _order(run, second, ratio))
    errors = changes / np.abs(ratio ** np.minimum(orders, table["order"]) - 1)
    if method == FINER:  # it keeps the facets, however far they are from a curved wall
        errors = np.hypot(errors, float(run["shape_error"]) * sizes)
    elif "regularisation" not in run:  # in a plug, the indicator may be any number
        errors = errors.clip(lower=CANCELLING * table["mesh_error"].where(sizes > 0).fillna(0))
    relative = errors / table["scale"]
    estimates = run["estimated_error"].to_series()
    estimates.update({name: relative.get(row) for name, row in _of_the_indicator(table).items()})
    return run.assign(
        answer_error=xr.DataArray(errors.to_numpy(), {"answer": labels(table.index)}),
        estimated_error=run["estimated_error"].copy(data=estimates.to_numpy()),
    ).assign_attrs(error_method=method)


def _order(run: xr.Dataset, second: xr.Dataset, ratio: float) -> float:
    """That at which the indicator falls from one mesh to the other."""
    ours, theirs = (float(one["error_indicator"].sum()) + 1e-30 for one in (run, second))
    limits = WITH_GIVEN_STEPS if case_of(run).time.step or case_of(run).polymer else ORDERS
    return float(np.clip(np.log(theirs / ours) / np.log(ratio), *limits))


def _of_the_indicator(table: pd.DataFrame) -> dict[str, str]:
    """The answers that `estimated_error` speaks of."""
    main = table[table["is_main"]]
    drops = main[(main["quantity"] == "pressure_drop") & (main["statistic"] == "final")]
    shears = main[(main["quantity"] == "wall_shear") & main["statistic"].isin(["final", "mean"])]
    found = {"pressure_drop": drops["value"].abs().idxmax()} if len(drops) else {}
    if len(shears):
        found["mean_wall_shear"] = shears[shears["where"] == shears["where"].iloc[0]].index[-1]
    return found


def percentage(share: float) -> str:
    return f"{share:.{int(share < 0.1)}%}"


def warnings_on_the_mesh(run: xr.Dataset) -> list[str]:
    table = whole_table(run)
    judged = table[table["is_main"] & table["is_headline"]]
    shares = (judged["mesh_error"] / judged["scale"]).dropna().sort_values(ascending=False)
    found = _on_a_plug(run, judged)
    if not len(shares := shares[shares > WARNED_FROM]):
        return found
    is_measured = "answer" in run.dims  # the indicator knows no place, and no step
    words = judged["words"] if is_measured else judged["indicator"].str.replace("_", " ")
    largest = shares.groupby(words[shares.index], sort=False).max()
    named = [f"{percentage(share)} in the {name}" for name, share in largest.items()]
    more = f" and {len(named) - MOST_NAMED} more" if len(named) > MOST_NAMED else ""
    steps = ", or the step too long" if is_measured and case_of(run).time.step else ""
    cause = f"{TOO_COARSE}{steps}: the error is about {'; '.join(named[:MOST_NAMED])}{more}"
    return [
        *found,
        f"{cause}; {_remedy(run, shares.iloc[0], judged['indicator'][shares.index[0]])}",
    ]


def _remedy(run: xr.Dataset, share: float, indicator: str) -> str:
    if float(run["shape_error"]) > share / 2**0.5:
        return "its facets cut across a curved wall, so use 'order: 2', or refine it"
    mesh, place = mesh_from_dataset(run), ""
    if indicator:
        worst = mesh.points[mesh.cells[run["error_indicator"].values.argmax()]].mean(axis=0)
        place = f", most of all near {format_point(worst)}"
    steps = "shorten the step, " if "answer" in run.dims and case_of(run).time.step else ""
    return f"{steps}refine the mesh{place}, or use 'varvisc study --accuracy'"


def _on_a_plug(run: xr.Dataset, judged: pd.DataFrame) -> list[str]:
    """Where a uniform inflow meets a wall at rest, the stress falls as 1/r, and has no integral."""
    case, mesh = case_of(run), mesh_from_dataset(run)
    if not case.inlets or "pressure_drop" not in judged["quantity"].values:
        return []
    inlet, condition = case.inlets[0], case.patches[case.inlets[0]]
    walls = mesh.nodes_of(name for name, one in case.patches.items() if one.is_wall)
    is_plug = isinstance(condition, Inflow) and condition.profile == "plug"
    values = condition.vectors().get("value", [])
    is_plug |= any(values) and not any(isinstance(value, str) for value in values)
    is_plug &= bool(run["flow_rate"].sel(patch=inlet).any())  # a lid lets nothing in
    if not (is_plug and np.isin(mesh.nodes_of([inlet]), walls).any()):
        return []
    changes = judged[judged["quantity"] == "pressure_drop"]
    if not (changes["mesh_error"] / changes["scale"]).max() > WARNED_FROM / 5:
        return []
    return [
        f"the uniform inflow through '{inlet}' meets a wall at rest, where the pressure is "
        "infinite, so the drop from there grows with every refinement; compare the pressures on "
        "two 'sections' further on, or use 'profile: developed'"
    ]
