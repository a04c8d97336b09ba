"""A study: a base case and a sweep over any of its keys."""

import copy
import hashlib
import math
import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from varvisc.case.boundaries import Holds, Outflow
from varvisc.case.mesh_source import Box, Plane
from varvisc.case.model import OTHERS, Case
from varvisc.case.quantities import swept_in_si, swept_unit
from varvisc.case.schedule import Schedule
from varvisc.case.signals import function_of_time
from varvisc.errors import InputError
from varvisc.physics.formulations import FORMULATIONS
from varvisc.schema import (
    ByName,
    Count,
    Model,
    Name,
    NonNegative,
    Positive,
    as_list,
    one_of,
    validate,
)

MAX_CASES = 1000
UNCUT = "full"
FREE = "free"

Label = str | float
Changes = dict[str, Any]


class Tolerances(Model):
    velocity: Positive = 0.01
    pressure_drop: Positive = 0.01
    wall_shear: Positive = 0.01


def _one_or_each(value: Any) -> Any:
    return value if isinstance(value, dict) else dict.fromkeys(Tolerances.model_fields, value)


def _without_nulls(value: Any) -> Any:
    """An overlay removes an entry with `null`. Snakemake's own merging of configs leaves it in."""
    if not isinstance(value, dict):
        return value
    return {key: entry for key, entry in value.items() if entry is not None}


def _sweep_without_nulls(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _without_nulls(axis) for key, axis in _without_nulls(value).items()}


class Truncation(Model):
    cuts: Annotated[
        dict[Name, Annotated[list[Plane], BeforeValidator(as_list), Field(min_length=1)]],
        ByName,
        BeforeValidator(_without_nulls),
        Field(min_length=1),
    ]
    """For each shortened domain, by name: a plane, or a list of planes."""
    tolerance: Annotated[Tolerances, BeforeValidator(_one_or_each)] = Tolerances()
    """Relative error allowed: one number, or one each for `velocity`, `pressure_drop` and
    `wall_shear`."""
    region: Box | None = None
    """`{lower: point, upper: point}`: compare velocity and wall shear only inside this box."""
    window: NonNegative | None = None
    """The time from which an unsteady flow is judged. Default: `output.average_from` if given, else
    the last period of a pulse, else the last quarter of the run."""
    free_outlet: bool = False
    """Also run every domain with `free: true` on its outlets, along the dimension `outflow`."""

    @field_validator("cuts")
    @classmethod
    def _name_is_free(cls, cuts: dict[str, Any]) -> dict[str, Any]:
        if UNCUT in cuts:
            raise ValueError(f"'{UNCUT}' is the name of the uncut domain")
        return cuts


class Accuracy(Model):
    tolerance: Positive = 0.01
    """Relative error allowed in each quantity."""
    quantities: list[Name] | None = None
    """The answers that must meet it, such as `pressure_drop`, `bulk_dye.outlet` or
    `pressure.inlet.max`. Default: the main ones."""
    max_unknowns: Positive = 500_000
    """The budget: no refinement has more unknowns than this, a polymer's included..."""
    max_work: Positive = 2e8
    """...nor more unknowns times steps."""


def _tolerance_alone(value: Any) -> Any:
    return value if isinstance(value, dict | None) else {"tolerance": value}


class Study(Model):
    case: dict[str, Any] | str
    """The base case, or the name of its file."""
    sweep: Annotated[dict[str, Any], BeforeValidator(_sweep_without_nulls)] = {}
    """`dotted.key: [values]`, or `name: {label: {dotted.key: value, ...}, ...}`. Every combination
    is run. With no formulation in the case or the sweep, all four are."""
    truncation: Truncation | None = None
    """Also run shortened domains, and compare each with the full one."""
    accuracy: Annotated[Accuracy | None, BeforeValidator(_tolerance_alone)] = None
    """Refine the mesh and the step until the answers meet a tolerance, and state their errors."""
    ranks: Count | None = None
    """MPI ranks for each run. Default: `resources.ranks`."""


@dataclass(frozen=True)
class Member:
    name: str
    """Safe as a file name, and unchanged when the sweep gains values."""
    labels: dict[str, Label]
    case: Case


Axes = dict[str, dict[Label, Changes]]


_ALL_OUTLETS_FREE = "every outlet is free"


def _own_dimensions(study: Study) -> list[str]:
    return ["cut", *["outflow"] * study.truncation.free_outlet] if study.truncation else []


def axes_of(study: Study, base: dict[str, Any]) -> Axes:
    """For each dimension of the study's dataset: its labels, and what each changes in the case."""
    axes: Axes = {}
    for key, values in study.sweep.items():
        name = "tau" if key == "time.step" else re.sub(r"\W", "_", key, flags=re.ASCII)
        if name in axes or name in _own_dimensions(study):
            raise InputError(f"sweep.{key}: the study already has a dimension '{name}'")
        try:
            axes[name] = _axis(key, values, base)
        except ValueError as error:
            raise InputError(f"sweep.{key}: {error}") from None
    changed = {key for axis in axes.values() for changes in axis.values() for key in changes}
    if "formulation" not in {*changed, *base}:
        axes = {"formulation": _axis("formulation", list(FORMULATIONS), base), **axes}
    if study.truncation:
        if study.truncation.free_outlet:
            axes["outflow"] = {"own": {}, FREE: {_ALL_OUTLETS_FREE: True}}
        # Triangles throughout, so that the uncut domain has the same cells as the cut ones.
        axes["cut"] = {
            name: {"mesh.triangulate": True, "mesh.cuts": [p.model_dump() for p in planes]}
            for name, planes in {UNCUT: [], **study.truncation.cuts}.items()
        }
    if (count := math.prod(map(len, axes.values()))) > MAX_CASES:
        raise InputError(f"sweep: {count:,} cases are more than the limit of {MAX_CASES:,}")
    return axes


def _axis(key: str, values: Any, base: dict[str, Any]) -> dict[Label, Changes]:
    if not isinstance(values, list | dict) or not values:
        raise ValueError("expected a list of values, or labels with the keys that each changes")
    if isinstance(values, list):
        if any(isinstance(value, dict | list) for value in values):
            raise ValueError(f"give such values labels: {{label: {{{key}: value}}, ...}}")
        if key == "formulation":
            values = [one_of(value, FORMULATIONS) for value in values]
        labels = swept_in_si(key, values, base)
        pairs = [(label, {key: value}) for label, value in zip(labels, values, strict=True)]
    else:
        pairs = list(values.items())
        for label, changes in pairs:
            if not isinstance(changes, dict):
                raise ValueError(f"'{label}' needs a mapping of the keys that it changes")
    numeric = all(type(label) in (int, float) for label, _ in pairs)
    axis = {float(label) if numeric else str(label): changes for label, changes in pairs}
    if len(axis) < len(pairs):
        raise ValueError("a value is listed twice")
    return axis


def axis_attributes(axes: Axes, base: dict[str, Any], case: Case) -> dict[str, dict[str, str]]:
    """For each dimension, its `long_name` and perhaps its `units`. `case` is one of the members."""
    found = {}
    for name, axis in axes.items():
        keys = dict.fromkeys(str(key) for changes in axis.values() for key in changes)
        found[name] = {"long_name": next(iter(keys)) if len(keys) == 1 else name}
        if len(keys) == 1 and case.as_written.has_units and case.units != "CGS":
            values = [value for changes in axis.values() for value in changes.values()]
            is_own_label = [*axis] == swept_in_si(key := next(iter(keys)), values, base)
            if is_own_label and (unit := swept_unit(key, values, base, case.as_written)):
                found[name]["units"] = unit
    return found


def members_of(axes: Axes, base: dict[str, Any], folder: Path, scheme: str | None) -> list[Member]:
    """`scheme` is that of the cases which name none."""
    members = []
    for combination in product(*axes.values()):
        labels = dict(zip(axes, combination, strict=True))
        source = f"case with {describe(labels)}" if labels else "case"
        data = copy.deepcopy(base)
        for dimension, label in labels.items():
            for key, value in axes[dimension][label].items():
                _assign(data, str(key), copy.deepcopy(value), source)
        if scheme and isinstance(data.get("time"), dict):
            data["time"].setdefault("scheme", scheme)
        frees = data.pop(_ALL_OUTLETS_FREE, False)
        case = validate(Case, data, source, folder=folder)
        members.append(
            Member(_name(labels), labels, _with_free_outlets(case, source) if frees else case)
        )
    return members


def _with_free_outlets(case: Case, source: str) -> Case:
    """Those that the cuts can move: an inlet that is driven by pressure keeps its condition."""
    data, outlets = case.resolved(), case.conditions(Outflow)
    start = {
        name: float(function_of_time(o.pressure)(Schedule(case).levels).mean())
        for name, o in outlets.items()
    }
    is_driven = not any(c.holds is Holds.ALL and not c.is_closed for c in case.patches.values())
    for name in outlets:
        if not (is_driven and start[name] == max(start.values())):
            (data[name] if name == OTHERS else data["boundaries"][name])["free"] = True
    return validate(Case, data, source, files_must_exist=False).written_as(case.as_written)


def with_window(case: Case, start: float | None) -> Case:
    """The case, keeping its fields over the time in which a truncation is judged."""
    if case.time.is_steady or case.output.snapshots_from is not None:
        return case
    schedule, end = Schedule(case), case.time.duration
    if start is None:
        window = schedule.period or end / (2 if schedule.signals else 4)
        start = case.output.average_from or max(end - window, 0)
    return case.model_copy(
        update={"output": case.output.model_copy(update={"snapshots_from": start})}
    )


def _assign(data: dict[str, Any], key: str, value: Any, source: str) -> None:
    if isinstance(data.get("mesh"), str) and key.startswith("mesh."):
        data["mesh"] = {"file": data["mesh"]}
    *parents, last = key.split(".")
    node: Any = data
    try:
        for part in parents:
            node = (
                node.setdefault(_key(node, part), {}) if isinstance(node, dict) else node[int(part)]
            )
        node[_key(node, last) if isinstance(node, dict) else int(last)] = value
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{source}: the case has no place for the key '{key}'") from None


def _key(mapping: dict[Any, Any], text: str) -> Any:
    """A boundary given by number is an integer to YAML, but text in a dotted key."""
    return next((key for key in mapping if str(key) == text), text)


def format_label(label: object) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def describe(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {format_label(label)}" for name, label in labels.items())


def _name(labels: dict[str, Label]) -> str:
    exact = [label if isinstance(label, str) else repr(label) for label in labels.values()]
    parts = [re.sub(r"[^A-Za-z0-9.+-]+", "-", text).strip("-.") for text in exact]
    name = "_".join(parts) or "case"
    if parts == exact and len(name) <= 100:
        return name
    return f"{name[:100]}_{hashlib.sha256(repr(exact).encode()).hexdigest()[:8]}"
