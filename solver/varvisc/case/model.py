"""A case: everything that defines one run."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    model_validator,
)

from varvisc.case.boundaries import (
    CONDITIONS,
    Condition,
    Holds,
    Inflow,
    NoSlip,
    Opening,
    Outflow,
    Periodic,
    Rotating,
    Velocity,
    check_shares,
)
from varvisc.case.mesh_source import AnyMeshSource
from varvisc.case.places import ALL_WALLS, CrossSection, WallRegion
from varvisc.case.polymer import objection_to, with_polymer_defaults
from varvisc.case.quantities import AsWritten, in_si
from varvisc.case.report import Report
from varvisc.case.scalars import (
    SWIRL,
    TEMPERATURE,
    Scalar,
    ScalarName,
    Species,
    Temperature,
)
from varvisc.case.signals import Waveform
from varvisc.case.time import SCHEMES, STEADY, SchemeTraits, Time, steady_or_stepped
from varvisc.errors import InputError, suggest
from varvisc.physics.formulations import FORMULATIONS
from varvisc.physics.polymers import MODES, Mode
from varvisc.physics.rheology import LAWS, Law
from varvisc.physics.steady_shear import SteadyShear
from varvisc.schema import (
    ByName,
    Count,
    FieldFormula,
    Formula,
    Model,
    Name,
    NonNegative,
    Point,
    Positive,
    VectorFormula,
    as_list,
    one_of,
    scalar_names,
    spelled,
    tagged,
    validate,
)
from varvisc.tables.formula import mentions, substituted
from varvisc.tables.yaml_file import read_yaml

C = TypeVar("C", bound=Condition)
OTHERS = "other_boundaries"
INTERFACE = "region_interface"
"""Boundaries that varvisc names itself: the facets with no condition, and those where the fluid
meets a region that is left out."""


class Roles(NamedTuple):
    """What meshing must know of a case."""

    open: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    """The boundaries that the case names: those that fluid may cross, and the rest."""
    axisymmetric: bool = False
    walls: tuple[str, ...] = ()


Units = Annotated[str, spelled("SI", "CGS")]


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
    stretch: Annotated[list[VectorFormula], Field(min_length=2, max_length=3)] | None = None
    """With a `polymer` and `body_force: exact`: the rows of the square root of every mode's
    conformation. Only the upper triangle is read."""
    impose_pressure: bool = False
    """Impose this pressure on the whole boundary, as the paper's published table seems to."""
    null_space: bool = False
    """With `impose_pressure`: take the mean over the nodes out of each step's change in pressure,
    as PETSc does if it also has a constant null space. The paper's table seems to have both."""

    @model_validator(mode="after")
    def _null_space_has_a_pressure(self) -> Self:
        if self.null_space and not self.impose_pressure:
            raise ValueError("'null_space' needs 'impose_pressure'")
        return self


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
    paraview_interval: Positive | None = None
    """Write a ParaView frame every so much time. Chosen steps land on these times. The limit is
    10,000 frames in a run, or in each period of a periodic one."""
    wall_shear: list[Name] | None = None
    """Boundaries on which to record wall shear stress. Default: all `no_slip` boundaries."""
    average_from: NonNegative = 0.0
    """Time at which the averages start. A periodic run chooses that itself."""
    low_shear: Positive | None = None
    """`low_shear_area` is that whose mean shear is below this. Default: a tenth of the walls'."""
    high_shear: Positive | None = None
    """`high_shear_area` is that whose mean shear is above this."""
    phase: Annotated[NonNegative, Field(le=1)] | None = None
    """How far through its last period a pulse is kept for the figures. Default: at its peak."""
    snapshots_from: NonNegative | None = None
    """Keep the fields and the wall shear at 16 even times from here to the end, or in the last
    period of a periodic run."""
    energy_budget: bool = False
    """Record the terms of the paper's energy estimates at every step."""
    checkpoint_seconds: NonNegative = 600.0
    """Wall-clock time between checkpoints."""

    @property
    def has_frames(self) -> bool:
        return bool(self.paraview_every or self.paraview_interval)


def _initial(value: Any) -> Any:
    if isinstance(value, dict):
        return InitialVelocity.model_validate(value)
    return one_of(value, ("rest", "stokes", "exact"))


def _error_estimate(value: Any) -> str:
    switches = {"true": "auto", "on": "auto", "false": "indicator", "off": "indicator"}
    return one_of(
        switches.get(str(value).lower(), value), ("auto", "finer", "coarser", "indicator")
    )


def _undashed(option: str) -> str:
    return option.lstrip("-")


def _condition(value: Any, info: ValidationInfo) -> Any:
    return tagged("type", CONDITIONS)({"type": value} if isinstance(value, str) else value, info)


AnyCondition = Annotated[SerializeAsAny[Condition], BeforeValidator(_condition)]
AnyMode = Annotated[SerializeAsAny[Mode], BeforeValidator(tagged("model", MODES))]


def _modes(value: Any) -> Any:
    return [] if value is None else as_list(value)


class Case(Model):
    mesh: AnyMeshSource
    """A mesh file or a built-in geometry."""
    formulation: Annotated[str, spelled(*FORMULATIONS)] = "GL"
    """The form of the viscous term: `SD`, `GL`, `ROT` or `SDP`."""
    viscosity: Annotated[SerializeAsAny[Law], BeforeValidator(tagged("law", LAWS))]
    """A viscosity law. With a `polymer` it is the solvent's, and may be left out."""
    polymer: Annotated[list[AnyMode], BeforeValidator(_modes)] = []
    """A viscoelastic model, or a list of modes."""
    density: Positive | None = None
    """With it, viscosities are dynamic (`mu`), and pressures, stresses and forces physical."""
    boundaries: Annotated[dict[Name, AnyCondition], ByName]
    """A condition for each boundary, by physical name or number."""
    other_boundaries: AnyCondition | None = None
    """The condition on every facet that `boundaries` leaves out."""
    time: Annotated[Time, BeforeValidator(steady_or_stepped)]
    """Time stepping, `steady` or `periodic`."""
    axisymmetric: bool = False
    """x is the axis and y the radius. Flow rates and forces are those of the whole ring."""
    swirl: bool = False
    """With `axisymmetric`: the fluid also turns about the axis, and velocities gain a third
    component."""
    units: Units | None = None
    """`SI` or `CGS`, to label tables and figures. A case with a unit in it is `SI`."""
    initial: Annotated[str | InitialVelocity, BeforeValidator(_initial)] = "rest"
    """`rest`, `stokes`, `{velocity: [formulas]}`, or `exact` for both u₀ and u₁."""
    body_force: (
        Annotated[list[FieldFormula], Field(min_length=2, max_length=3)] | Literal["exact"] | None
    ) = None
    """Force per unit mass, which may use the scalars; or `exact` to derive it from the exact
    solution."""
    inertia: bool = True
    """`false` for creeping flow, which follows its data at once."""
    scalars: dict[ScalarName, Scalar] = {}
    """What the flow carries, by the names that formulas use."""
    temperature: Temperature | None = None
    """The fluid's temperature, as a scalar of that name."""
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
    sections: Annotated[dict[Name, CrossSection], ByName] = {}
    """Cross-sections on which answers are wanted."""
    wall_regions: Annotated[dict[Name, WallRegion], ByName] = {}
    """Parts of the walls on which answers are wanted."""
    error_estimate: Annotated[str, BeforeValidator(_error_estimate)] = "auto"
    """`auto` solves again on a finer or a coarser mesh, if that is affordable; `finer` and
    `coarser` insist. `indicator`, or `false`, makes no second solve."""
    output: Output = Output()
    """Further results, and checkpoints."""
    report: Report = Report()
    """How the results are shown."""
    linear_solver: Annotated[
        Literal["auto", "direct", "iterative"], spelled("auto", "direct", "iterative")
    ] = "auto"
    """`direct` is the paper's LU at every step. All three solve the same equations."""
    petsc_options: dict[
        Annotated[str, AfterValidator(_undashed)], str | int | float | bool | None
    ] = {}
    """Overrides on the presets of the linear solver."""
    _as_written: AsWritten = AsWritten()

    @property
    def as_written(self) -> AsWritten:
        return self._as_written

    def written_as(self, as_written: AsWritten) -> Self:
        """For a case that was read from its resolved data, which have lost their units."""
        self._as_written = as_written
        return self

    def check_units(self, is_planar: bool) -> None:
        """Only the mesh tells whether a flow rate is per unit depth."""
        shown = {"report.units.flow_rate": True} if self.report.needs_a_plane else {}
        for key, per_depth in (self._as_written.per_depth | shown).items():
            if per_depth != is_planar:
                raise InputError(
                    f"{key}: has the wrong dimension, as this flow is "
                    + ("plane, and so per unit depth" if is_planar else "not plane")
                )

    @model_validator(mode="wrap")
    @classmethod
    def _with_scalar_names(
        cls, data: Any, build: Callable[[Any], Self], info: ValidationInfo
    ) -> Self:
        if not isinstance(data, dict):
            return build(data)
        context = info.context or {}
        is_resolved = not context.get("files_must_exist", True)
        folder = context.get("folder", Path())
        data = with_polymer_defaults(data)
        given, as_written = (data, AsWritten()) if is_resolved else in_si(data, folder)
        names = [*map(str, given["scalars"])] if isinstance(given.get("scalars"), dict) else []
        token = scalar_names.set((*names, *[TEMPERATURE] * bool(given.get(TEMPERATURE))))
        try:
            case = build(given)
        finally:
            scalar_names.reset(token)
        case.written_as(as_written)
        case.viscosity.take_typical({name: one.initial for name, one in case.species.items()})
        return case

    @model_validator(mode="after")
    def _scalars_agree(self) -> Self:
        if self.temperature and TEMPERATURE in self.scalars:
            raise ValueError(f"scalars.{TEMPERATURE}: the key '{TEMPERATURE}' has that name")
        if (shift := self.viscosity.shift) and shift.scalar not in self.species:
            raise ValueError(f"viscosity.shift: the case has no scalar '{shift.scalar}'")
        if (
            self.temperature
            and self.temperature.expansion
            and not isinstance(self.body_force, list)
        ):
            raise ValueError("temperature.expansion: needs gravity, as the 'body_force'")
        if self.body_force == "exact" and any(map(self.viscosity.depends_on, self.species)):
            raise ValueError("body_force: 'exact' cannot follow a viscosity that a scalar changes")
        for name, species in self.species.items():
            key = self.key_of(name)
            for boundary in species.boundaries:
                if boundary not in self.patches:
                    raise ValueError(
                        f"{key}.boundaries: the case has no boundary '{boundary}'; "
                        f"{suggest(boundary, self.patches)}"
                    )
                if isinstance(self.patches[boundary], Periodic):
                    raise ValueError(f"{key}.boundaries.{boundary}: this boundary is periodic")
            for inlet in set(self.conditions(Inflow)) - set(species.boundaries):
                raise ValueError(f"{key}.boundaries.{inlet}: say what enters here, with 'value'")
        return self

    @model_validator(mode="after")
    def _openings_agree(self) -> Self:
        for name, periodic in self.conditions(Periodic).items():
            other = self.patches.get(periodic.to)
            if periodic.to == name or not isinstance(other, Periodic) or other.to != name:
                raise ValueError(f"boundaries.{name}.to: '{periodic.to}' has another condition")
            if periodic.signals() and other.signals():
                raise ValueError(f"boundaries.{name}: give the flow rate on one side only")
        if self.conditions(Periodic) and self.mesh.cuts:
            raise ValueError("boundaries: periodic ones allow no cuts")
        if SCHEMES.get(self.time.scheme, SchemeTraits()).splits and (
            self.conditions(Periodic) or not self.inertia
        ):
            raise ValueError(
                f"time.scheme: {self.time.scheme} needs inertia, and no periodic boundary"
            )
        return self

    @model_validator(mode="after")
    def _shares_agree(self) -> Self:
        outlets = self.conditions(Outflow)
        check_shares(
            outlets, has_an_inflow=bool(self.conditions(Inflow) or self.conditions(Velocity))
        )
        if self.tuned_outlets and not self.time.until:
            raise ValueError("time: a Windkessel is tuned beat by beat, so write 'time: periodic'")
        return self

    @model_validator(mode="before")
    @classmethod
    def _units_are_explicit(cls, data: Any) -> Any:
        for part in ("polymer", "viscosity") if isinstance(data, dict) else ():
            laws = [law for law in as_list(data.get(part)) if isinstance(law, dict)]
            for key in (str(key) for law in laws for key in law):
                if key.split("_")[0] == "mu" and data.get("density") is None:
                    raise ValueError(f"{part}.{key}: a dynamic viscosity needs a 'density'")
                if key.split("_")[0] == "nu" and data.get("density") is not None:
                    raise ValueError(
                        f"{part}.{key}: with a density, give the dynamic viscosity 'm{key[1:]}'"
                    )
        return data

    @model_validator(mode="after")
    def _polymer_agrees(self) -> Self:
        if not self.polymer:
            if dict(self.viscosity).get("nu") == 0:
                key = "nu" if self.density is None else "mu"
                raise ValueError(f"viscosity.{key}: must be positive, not 0")
            for name, opening in self.conditions(Opening).items():
                if opening.stress:
                    raise ValueError(f"boundaries.{name}.stress: the case has no 'polymer'")
            if self.exact and self.exact.stretch:
                raise ValueError("exact.stretch: the case has no 'polymer'")
        elif objection := objection_to(self):
            raise ValueError(objection)
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        outlets = self.conditions(Outflow)
        if self.units and self.density is None:
            raise ValueError(
                "units: needs a 'density', without which pressures are per unit density"
            )
        if self.exact is None:
            for name, condition in self.conditions(Velocity).items():
                if condition.value is None:
                    raise ValueError(f"boundaries.{name}.value: this key is required")
            uses = {"initial": self.initial, "body_force": self.body_force}
            uses |= {f"boundaries.{name}.traction": o.traction for name, o in outlets.items()}
            for key, value in uses.items():
                if value == "exact":
                    raise ValueError(f"{key}: 'exact' needs the key 'exact' in the case")
        if self.initial == "exact" and self.time.count == 1 and not self.time.is_steady:
            raise ValueError("time: 'initial: exact' gives the first step, so take at least two")
        if self.output.average_from >= self.time.duration > 0:
            raise ValueError("output.average_from: must be before the end of the run")
        if self.output.average_from and self.time.until:
            raise ValueError("output.average_from: a periodic run averages its last period")
        for key, names in (("forces", self.forces), ("output.wall_shear", self.walls)):
            if len(set(names)) < len(names):
                raise ValueError(f"{key}: a boundary is listed twice")
        if self.linear_solver == "iterative" and any(o.free for o in outlets.values()):
            raise ValueError("linear_solver: a free outlet needs 'auto' or 'direct'")
        if SCHEMES.get(self.time.scheme, SchemeTraits()).splits:
            if not FORMULATIONS[self.formulation].decoupled:
                raise ValueError(f"time.scheme: {self.time.scheme} needs formulation GL")
            if self.imposes_pressure or any(o.free or o.traction for o in outlets.values()):
                raise ValueError(
                    f"time.scheme: {self.time.scheme} needs the pressure on each outlet; free "
                    "outlets, tractions and impose_pressure need another scheme"
                )
        return self

    @model_validator(mode="after")
    def _places_agree(self) -> Self:
        taken = {ALL_WALLS, *self.patches, *self.walls, *self.forces, *self.probes}
        for key, places in (("sections", self.sections), ("wall_regions", self.wall_regions)):
            for name in taken.intersection(places):
                raise ValueError(f"{key}.{name}: a boundary, probe or section has that name")
            taken.update(places)
        if self.wall_regions and not self.walls:
            raise ValueError("wall_regions: the case has no wall whose shear is recorded")
        if self.report.units and not self.units:
            raise ValueError("report.units: needs a case with units, and a 'density'")
        fields = ["speed", "pressure", "viscosity", "wall_shear", "oscillatory_shear_index"]
        fields += ["polymer_stress"] * bool(self.polymer)
        for name in set(self.report.ranges).difference(fields := fields + self.reported_species):
            raise ValueError(f"report.ranges: unknown key '{name}'; {suggest(name, fields)}")
        return self

    def conditions(self, kind: type[C]) -> dict[str, C]:
        return {name: c for name, c in self.patches.items() if isinstance(c, kind)}

    def holding(self, part: Holds) -> list[str]:
        return [name for name, condition in self.patches.items() if condition.holds is part]

    @property
    def patches(self) -> dict[str, Condition]:
        """Every condition, with those on the boundaries that varvisc names itself."""
        found = dict(self.boundaries)
        for name, condition in self.boundaries.items():
            if isinstance(condition, Periodic):
                found.setdefault(condition.to, Periodic(to=name))
        if self.mesh.picks_regions:
            found.setdefault(INTERFACE, NoSlip())
        if self.other_boundaries:
            found[OTHERS] = self.other_boundaries
        return found

    @property
    def roles(self) -> Roles:
        closed = tuple(name for name, condition in self.patches.items() if condition.is_closed)
        opened = tuple(name for name in self.patches if name not in closed)
        walls = tuple(name for name, condition in self.patches.items() if condition.is_wall)
        return Roles(opened, closed, self.axisymmetric, walls)

    @property
    def inlets(self) -> list[str]:
        """The open boundaries whose velocity is given, inflows first: another may be a lid."""
        names = [name for name in self.holding(Holds.ALL) if not self.patches[name].is_closed]
        return sorted(names, key=lambda name: not self.patches[name].signals())

    @property
    def is_enclosed(self) -> bool:
        return not any(isinstance(c, Outflow | Periodic | Inflow) for c in self.patches.values())

    @property
    def has_rules(self) -> bool:
        return any(outlet.follows_a_rule for outlet in self.conditions(Outflow).values())

    @property
    def tuned_outlets(self) -> dict[str, Outflow]:
        return {name: one for name, one in self.conditions(Outflow).items() if one.is_tuned}

    @property
    def rho(self) -> float:
        return self.density or 1.0

    @property
    def fluid(self) -> Law:
        """The viscosity of the whole fluid in steady shear."""
        return SteadyShear.of(self.viscosity, self.polymer) if self.polymer else self.viscosity

    @property
    def is_manufactured(self) -> bool:
        return bool(self.exact and self.exact.stretch)

    @property
    def imposes_pressure(self) -> bool:
        return self.exact is not None and self.exact.impose_pressure

    @property
    def has_tractions(self) -> bool:
        return any(outlet.traction for outlet in self.conditions(Outflow).values())

    @property
    def walls(self) -> list[str]:
        if self.output.wall_shear is not None:
            return self.output.wall_shear
        return [
            n for n, c in self.patches.items() if c.is_wall or getattr(c, "has_friction", False)
        ]

    @property
    def species(self) -> dict[str, Species]:
        found = {name: scalar.species() for name, scalar in self.scalars.items()}
        return found | (
            {TEMPERATURE: self.temperature.species(self.rho)} if self.temperature else {}
        )

    @property
    def reported_species(self) -> list[str]:
        """The scalars of the results, which have a swirl's angular velocity among them."""
        names = list(self.species)
        if self.swirl:
            names.insert(len(self.scalars), SWIRL)
        return names

    def key_of(self, species: str) -> str:
        return species if species == TEMPERATURE and self.temperature else f"scalars.{species}"

    def components(self, dimension: int) -> int:
        """Of the velocity, on a mesh of that dimension."""
        return dimension + self.swirl

    @model_validator(mode="after")
    def _swirl_is_possible(self) -> Self:
        if self.swirl and not self.axisymmetric:
            raise ValueError("swirl: needs 'axisymmetric: true'")
        if self.swirl and SWIRL in self.scalars:
            raise ValueError(f"scalars.{SWIRL}: with 'swirl', the results take that name")
        if self.axisymmetric and self.conditions(Rotating) and not self.swirl:
            raise ValueError("boundaries: a wall that turns about the axis needs 'swirl: true'")
        return self

    @property
    def buoyancy(self) -> str | None:
        """The factor by which the temperature adds to the body force."""
        if not (self.temperature and self.temperature.expansion):
            return None
        return f"{-self.temperature.expansion!r}*({TEMPERATURE} - {self.temperature.reference!r})"

    @property
    def typical_force(self) -> list[str | float] | None:
        """The body force, with the scalars as they start."""
        if not isinstance(self.body_force, list):
            return None
        starts = {name: species.initial for name, species in self.species.items()}
        return [substituted(part, starts) for part in self.body_force]

    @property
    def force_feels_scalars(self) -> bool:
        return bool(self.buoyancy) or any(mentions(self.body_force, name) for name in self.species)

    @property
    def feels_scalars(self) -> bool:
        return self.force_feels_scalars or any(map(self.viscosity.depends_on, self.species))

    @property
    def gradient_method(self) -> str:
        if self.viscosity_gradient != "auto":
            return self.viscosity_gradient
        return "projection" if self.viscosity.depends_on_shear else "cellwise"

    def table_files(self) -> list[Path]:
        """Its waveforms and its flow curve."""
        signals = (s for condition in self.patches.values() for s in condition.signals().values())
        return [s.file for s in signals if isinstance(s, Waveform)] + self.viscosity.files()

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default filled in, from which the same case can be read again."""
        data = self.model_dump(mode="json")
        if self.time.is_steady:
            data["time"] = STEADY
        if not self.viscosity.shift:
            del data["viscosity"]["shift"]
        if self.density is not None:
            data["viscosity"], *data["polymer"] = (
                {"m" + key[1:] if key.split("_")[0] == "nu" else key: v for key, v in law.items()}
                for law in (data["viscosity"], *data["polymer"])
            )
        return data

    def digest(self) -> str:
        """Of all that affects the result, except the content of its files."""
        data = self.resolved()
        del data["output"]["checkpoint_seconds"], data["report"]
        return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]

    def to_json(self) -> str:
        return json.dumps(self.resolved(), ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """A stored case, whose input files need not be at hand."""
        return validate(cls, json.loads(text), "the stored case", files_must_exist=False)


def load_case(path: Path) -> Case:
    return validate(Case, read_yaml(path), str(path), folder=path.parent)
