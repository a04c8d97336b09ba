"""The names by which a case or a study asks for answers."""

from varvisc.case.model import Case
from varvisc.errors import InputError, suggest
from varvisc.measures.table import QUANTITIES
from varvisc.places import names_of_places

SHORT_NAMES = ("mean_wall_shear", "probe_pressure", "probe_velocity", "probe_scalar", "scalar_flux")


def is_named(name: str, asked: list[str]) -> bool:
    """Whether one of these names, or beginnings of names, covers that answer."""
    return any(f"{name}.".startswith(f"{one}.") for one in asked)


def check_names(case: Case, key: str, names: list[str] | None, also: tuple[str, ...] = ()) -> None:
    known = list(also)
    for name, one in QUANTITIES.items():
        known += [f"{name}_{scalar}" for scalar in case.species] if one.is_of_a_scalar else [name]
    places = [*names_of_places(case), *case.forces, *case.probes]
    places += [f"probe {name}" for name in case.probes]
    for name in names or ():
        quantity, _, rest = name.partition(".")
        if quantity not in known:
            raise InputError(f"{key}: '{quantity}' is not known; {suggest(quantity, known)}")
        # Only the mesh knows what the other boundaries are called.
        if rest and not (is_named(rest, places) or case.other_boundaries):
            raise InputError(f"{key}: '{name}' names no place; {suggest(rest, places)}")
