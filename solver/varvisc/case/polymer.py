"""What a polymer changes in a case's defaults, and what it cannot be had with."""

from typing import TYPE_CHECKING, Any

from varvisc.case.boundaries import Slip
from varvisc.case.time import AUTO, SCHEMES
from varvisc.physics.polymers import MODES
from varvisc.schema import as_list
from varvisc.tables.formula import mentions

if TYPE_CHECKING:
    from varvisc.case.model import Case

OF_A_MODE = {2: 20, 3: 24}  # unknowns in a cell, by dimension
_MODELS = [kind.model_fields["model"].default for kind in MODES]
_OTHER_NAMES = {
    **dict.fromkeys(("maxwell", "ucm"), "'oldroyd_b', and leave out the 'viscosity'"),
    **dict.fromkeys(("exponential_ptt", "eptt"), "'ptt' with 'exponential: true'"),
}


def with_polymer_defaults(data: dict[str, Any]) -> dict[str, Any]:
    """It needs no solvent, and it enters with the profile of its own developed flow."""
    if isinstance(law := data.get("viscosity"), dict) and law.get("law") in _MODELS:
        raise ValueError(f"viscosity.law: {law['law']} is a 'model' of the key 'polymer'")
    for mode in as_list(data.get("polymer")):
        if isinstance(mode, dict) and (hint := _OTHER_NAMES.get(str(mode.get("model")).lower())):
            raise ValueError(f"polymer.model: for '{mode['model']}', write {hint}")
    if not data.get("polymer"):
        return data
    solvent = data.get("viscosity") or {}
    if isinstance(solvent, dict) and set(solvent) <= {"shift"}:
        solvent = {"law": "newtonian", "nu" if data.get("density") is None else "mu": 0} | solvent

    def developed(condition: Any) -> Any:
        is_inflow = isinstance(condition, dict) and str(condition.get("type")).lower() == "inflow"
        return {"profile": "developed"} | condition if is_inflow else condition

    data = data | {"viscosity": solvent}
    if isinstance(named := data.get("boundaries"), dict):
        data["boundaries"] = {name: developed(condition) for name, condition in named.items()}
    return data | {"other_boundaries": developed(data.get("other_boundaries"))}


def polymer_unknowns(case: "Case", cells: int, dimension: int) -> int:
    """Roughly."""
    return len(case.polymer) * OF_A_MODE[dimension] * cells


def objection_to(case: "Case") -> str | None:
    """Why this case cannot have its polymer, if so."""
    law = case.viscosity
    if case.time.scheme != AUTO and not SCHEMES[case.time.scheme].implicit:
        return f"time.scheme: {case.time.scheme} cannot follow a polymer; use 'auto' or 'implicit'"
    if case.output.energy_budget:
        return "output.energy_budget: the paper's estimates do not cover a polymer"
    for name, scalar in [*case.scalars.items(), ("temperature", case.temperature)]:
        if scalar and mentions(scalar.source, "viscosity"):
            return (
                f"{case.key_of(name)}.source: a polymer's stress is no 'viscosity' times the shear "
                "rate; for its heat, use 'viscous_heating'"
            )
    varies = law.depends_on_place or law.depends_on_time or any(map(law.depends_on, case.species))
    for name, wall in case.conditions(Slip).items():
        if wall.length and varies:
            return (
                f"boundaries.{name}.length: a polymer's slip length needs one flow curve for the "
                "whole wall; give the slip 'velocity' instead"
            )
    uses = [case.initial, *(dict(one).get("traction") for one in case.patches.values())]
    if "exact" in (case.body_force, *uses) and not case.is_manufactured:
        return "exact.stretch: a polymer needs it, for whatever else is 'exact'"
    if case.exact and case.exact.stretch:
        if case.body_force != "exact":
            return "exact.stretch: needs 'body_force: exact', which also drives the polymer"
        if any(len(row) != len(case.exact.stretch) for row in case.exact.stretch):
            return "exact.stretch: must be a square matrix"
    return None
