"""A case: everything that defines one run."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from varvisc.schema import (
    Count,
    Formula,
    Model,
    Name,
    NonNegative,
    Point,
    Positive,
    VectorFormula,
    named_by_text,
    one_of,
    spelled,
    tagged,
    validate,
)
from varvisc.case.boundaries import CONDITIONS, Condition, Outflow, Velocity
from varvisc.case.mesh_source import AnyMeshSource
from varvisc.physics.rheology import LAWS, Law, Prescribed
from varvisc.case.signals import Waveform
from varvisc.tables.yaml_file import read_yaml
from varvisc.physics.formulations import FORMULATIONS

MAX_STEPS = 1_000_000
C = TypeVar("C", bound=Condition)
ByName = BeforeValidator(named_by_text)


class Time(Model):
    step: Positive
    """τ."""
    end: Positive | None = None
    """T, a multiple of the step."""
    steps: Count | None = None
    """The number of steps, in place of `end`."""
    scheme: Annotated[
        Literal["coupled", "pressure_correction"], spelled("coupled", "pressure_correction")
    ] = "coupled"
    """`coupled` is the paper's. `pressure_correction` (GL only) is cheaper, and differs."""
    steady_tolerance: Positive | None = None
    """Stop once the velocity's relative change in a step falls below this."""
    speed_limit: Positive | None = None
    """A faster flow has diverged. Default: 10⁶ times the largest given speed, or 10⁶ if more."""

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if (self.end is None) == (self.steps is None):
            raise ValueError("give exactly one of 'end' and 'steps'")
        count = self.steps or (self.end or 0) / self.step
        if count > MAX_STEPS + 0.5:
            raise ValueError(f"{count:,.0f} steps are more than the limit of {MAX_STEPS:,}")
        if round(count) < 1 or abs(count - round(count)) > 1e-9 * count:
            raise ValueError(f"end {self.end:g} is not a multiple of the step {self.step:g}")
        return self

    @property
    def count(self) -> int:
        return self.steps or round((self.end or 0) / self.step)


class GradDiv(Model):
    gamma: NonNegative = 1.0
    """γ."""
    scaled: bool = True
    """Whether the coefficient is γν, as in the paper's equation, or γ alone."""


class Exact(Model):
    velocity: VectorFormula
    """One formula for each component."""
    pressure: Formula
    """A formula."""
    impose_pressure: bool = False
    """Impose this pressure on the whole boundary, as the paper's published table seems to."""


class InitialVelocity(Model):
    velocity: VectorFormula


class Line(Model):
    start: Point
    """One end."""
    end: Point
    """The other."""
    points: Annotated[Count, Field(ge=2, le=100_000)] = 201
    """How many evenly spaced samples."""


class Output(Model):
    paraview_every: Count | None = None
    """Write a ParaView frame every so many steps."""
    wall_shear: list[Name] | None = None
    """Boundaries on which to record wall shear stress. Default: all `no_slip` boundaries."""
    average_from: NonNegative = 0.0
    """Time at which the wall shear averages start."""
    energy_budget: bool = False
    """Record the terms of the paper's energy estimates at every step."""
    checkpoint_seconds: NonNegative = 600.0
    """Wall-clock time between checkpoints."""


def _initial(value: Any) -> Any:
    if isinstance(value, dict):
        return InitialVelocity.model_validate(value)
    return one_of(value, ("rest", "stokes", "exact"))


def _condition(value: Any, info: ValidationInfo) -> Any:
    return tagged("type", CONDITIONS)({"type": value} if isinstance(value, str) else value, info)


class Case(Model):
    mesh: AnyMeshSource
    """A mesh file or a built-in geometry."""
    formulation: Annotated[str, spelled(*FORMULATIONS)] = "GL"
    """The form of the viscous term: `SD`, `GL`, `ROT` or `SDP`."""
    viscosity: Annotated[SerializeAsAny[Law], BeforeValidator(tagged("law", LAWS))]
    """A viscosity law."""
    density: Positive | None = None
    """With it, viscosities are dynamic (`mu`), and pressures, stresses and forces physical."""
    boundaries: Annotated[
        dict[Name, Annotated[SerializeAsAny[Condition], BeforeValidator(_condition)]], ByName
    ]
    """A condition for each boundary, by physical name or number."""
    time: Time
    """Time stepping."""
    initial: Annotated[str | InitialVelocity, BeforeValidator(_initial)] = "rest"
    """`rest`, `stokes`, `{velocity: [formulas]}`, or `exact` for both u₀ and u₁."""
    body_force: VectorFormula | Literal["exact"] | None = None
    """Force per unit mass, or `exact` to derive it from the exact solution."""
    exact: Exact | None = None
    """A known solution. The run then reports its errors."""
    convection: Annotated[
        Literal["standard", "skew_symmetric"], spelled("standard", "skew_symmetric")
    ] = "standard"
    """`skew_symmetric` adds ½(∇·u*)u, so that convection makes no energy in a closed domain."""
    viscosity_gradient: Annotated[
        Literal["auto", "projection", "quadratic", "cellwise"],
        spelled("auto", "projection", "quadratic", "cellwise"),
    ] = "auto"
    """∇ν from its L² projection on P1 (`projection`) or P2 (`quadratic`), or inside each cell
    (`cellwise`). `auto` is `cellwise`, hence exact, for a formula and `projection` for a law."""
    grad_div: GradDiv = GradDiv()
    """ROT's stabilisation."""
    probes: Annotated[dict[Name, Point], ByName] = {}
    """Points at which to record velocity and pressure at every step."""
    lines: Annotated[dict[Name, Line], ByName] = {}
    """Segments along which to sample the final fields."""
    forces: list[Name] = []
    """Boundaries on which to record the fluid's force at every step."""
    output: Output = Output()
    """Further results, and checkpoints."""
    linear_solver: Annotated[
        Literal["auto", "direct", "iterative"], spelled("auto", "direct", "iterative")
    ] = "auto"
    """`direct` is the paper's LU at every step. All three solve the same equations."""
    petsc_options: dict[str, str | int | float | bool | None] = {}
    """Overrides on the presets of the linear solver."""

    @model_validator(mode="before")
    @classmethod
    def _units_are_explicit(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("viscosity"), dict):
            for key in map(str, data["viscosity"]):
                if key.split("_")[0] == "mu" and data.get("density") is None:
                    raise ValueError(f"viscosity.{key}: a dynamic viscosity needs a 'density'")
                if key.split("_")[0] == "nu" and data.get("density") is not None:
                    raise ValueError(
                        f"viscosity.{key}: with a density, give the dynamic viscosity 'm{key[1:]}'"
                    )
        return data

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        outlets = self.conditions(Outflow)
        if self.exact is None:
            for name, condition in self.conditions(Velocity).items():
                if condition.value is None:
                    raise ValueError(f"boundaries.{name}.value: this key is required")
            uses = {"initial": self.initial, "body_force": self.body_force}
            uses |= {f"boundaries.{name}.traction": o.traction for name, o in outlets.items()}
            for key, value in uses.items():
                if value == "exact":
                    raise ValueError(f"{key}: 'exact' needs the key 'exact' in the case")
        if self.initial == "exact" and self.time.count < 2:
            raise ValueError("time: 'initial: exact' gives the first step, so take at least two")
        if self.output.average_from >= self.time.count * self.time.step:
            raise ValueError("output.average_from: must be before the end of the run")
        for key, names in (("forces", self.forces), ("output.wall_shear", self.walls)):
            if len(set(names)) < len(names):
                raise ValueError(f"{key}: a boundary is listed twice")
        if self.time.scheme == "pressure_correction":
            if not FORMULATIONS[self.formulation].decoupled:
                raise ValueError("time.scheme: pressure_correction needs formulation GL")
            if self.imposes_pressure or any(o.lumped or o.traction for o in outlets.values()):
                raise ValueError(
                    "time.scheme: pressure_correction takes outlets with a given pressure only; "
                    "resistances, Windkessels, tractions and impose_pressure need 'coupled'"
                )
        return self

    def conditions(self, kind: type[C]) -> dict[str, C]:
        return {name: c for name, c in self.boundaries.items() if isinstance(c, kind)}

    @property
    def rho(self) -> float:
        return self.density or 1.0

    @property
    def imposes_pressure(self) -> bool:
        return self.exact is not None and self.exact.impose_pressure

    @property
    def walls(self) -> list[str]:
        if self.output.wall_shear is not None:
            return self.output.wall_shear
        return [name for name, c in self.boundaries.items() if c.type == "no_slip"]

    @property
    def gradient_method(self) -> str:
        if self.viscosity_gradient != "auto":
            return self.viscosity_gradient
        return "cellwise" if isinstance(self.viscosity, Prescribed) else "projection"

    def waveform_files(self) -> list[Path]:
        values = (value for condition in self.boundaries.values() for _, value in condition)
        return [value.file for value in values if isinstance(value, Waveform)]

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default filled in, from which the same case can be read again."""
        data = self.model_dump(mode="json")
        if self.density is not None:
            data["viscosity"] = {
                "m" + key[1:] if key.split("_")[0] == "nu" else key: value
                for key, value in data["viscosity"].items()
            }
        return data

    def to_json(self) -> str:
        return json.dumps(self.resolved(), ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """A stored case, whose input files need not be at hand."""
        return validate(cls, json.loads(text), "the stored case", files_must_exist=False)


def load_case(path: Path) -> Case:
    return validate(Case, read_yaml(path), str(path), folder=path.parent)
