"""config.yaml: the built-in studies, the user's, and the resources for running them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from varvisc.case.study import Study
from varvisc.schema import Count, Model, Name, NonNegative, Number, Positive, validate
from varvisc.tables.yaml_file import read_yaml, scalar


class VenturiStudy(Study):
    steady_below: Positive = 1e-6
    """A run is steady if the velocity's relative change in its last step is below this."""


class CylinderStudy(Study):
    measure_from: NonNegative = 1.5
    """Frequencies and amplitudes are taken from this time on."""


class Orders(Model):
    velocity: Positive
    pressure: Positive
    polymer_stress: Positive | None = None


class ReducedOrders(Model):
    velocity: Positive | None
    pressure: Positive | None
    """`null` where the method has no order: the measured one is then reported, not judged."""
    where: dict[str, list[Name]]
    """The labels of the runs concerned."""
    why: str


class OrderStudy(Study):
    orders: Orders
    """The orders that theory promises."""
    reduced: list[ReducedOrders] = []
    """Runs held to a lower order, with the reason. The last match applies."""
    tolerance: Positive
    """How far an order may fall short."""


class DevelopedStudy(Study):
    developed_from: Number
    """The flow is compared with the exact solution from this x to the outlet."""
    judged: list[str] = ["GL", "SDP"]
    """The forms whose outlet admits developed flow. The others' disturbance is only measured."""
    tolerance: Positive
    """Relative."""


class BenchmarkStudy(Study):
    tolerance: dict[str, Positive]
    """Relative, for each published quantity that is checked."""


class DecayStudy(Study):
    round_off: Positive = 1e-11
    """Relative size of an energy defect or growth that counts as round-off."""


class Validation(Model):
    manufactured_space: OrderStudy | None = None
    manufactured_time: OrderStudy | None = None
    pressure_correction: OrderStudy | None = None
    channel: DevelopedStudy | None = None
    dfg_2d1: BenchmarkStudy | None = None
    dfg_2d3: BenchmarkStudy | None = None
    implicit_order: OrderStudy | None = None
    gartling: BenchmarkStudy | None = None
    bingham_cavity: BenchmarkStudy | None = None
    sphere: BenchmarkStudy | None = None
    fda_nozzle: BenchmarkStudy | None = None
    blankenbach: BenchmarkStudy | None = None
    de_vahl_davis: BenchmarkStudy | None = None
    viscous_heating: BenchmarkStudy | None = None
    graetz: BenchmarkStudy | None = None
    torques: BenchmarkStudy | None = None
    slip: BenchmarkStudy | None = None
    array: BenchmarkStudy | None = None
    polymer_space: OrderStudy | None = None
    polymer_time: OrderStudy | None = None
    elastic_plates: BenchmarkStudy | None = None
    start_up: BenchmarkStudy | None = None
    normal_force: BenchmarkStudy | None = None
    elastic_cylinder: BenchmarkStudy | None = None


class ExtraValidation(Model):
    dfg_2d2: BenchmarkStudy | None = None
    pipe: DevelopedStudy | None = None
    dfg_3d1z: BenchmarkStudy | None = None


class Stability(Model):
    growth: DecayStudy | None = None
    energy_identity: DecayStudy | None = None


class Advice(Model):
    reynolds: VenturiStudy | None = None
    rot: VenturiStudy | None = None
    hot_wall: Study | None = None
    weissenberg: Study | None = None


class Resources(Model):
    ranks: Count = 1
    """MPI ranks for each run, unless its study says otherwise. If neither is given, a large case
    of your own takes idle cores."""
    mpi_launcher: str = "mpiexec"
    """The command that starts an MPI job, such as `srun --mpi=pmix`; `-n RANKS` is appended."""
    memory_factor: Positive = 1.0
    """Factor on the estimated memory of each run."""
    time_factor: Positive = 1.0
    """Factor on the estimated time of each run."""


def _plain_name(name: str) -> str:
    if not (name.isascii() and name.replace("_", "").replace("-", "").isalnum()):
        raise ValueError("a study's name is also its folder: use letters, digits, '_' and '-'")
    return name


class Config(Model):
    studies: dict[Annotated[Name, AfterValidator(_plain_name)], Study] | None = None
    """Your own studies, by name."""
    resources: Resources = Resources()
    """How runs are launched. Changing these reruns nothing."""
    results: Annotated[str, Field(pattern=r"^[^{}]+$")] = "results"
    """The folder for everything that the workflow writes."""
    report_also: list[Literal["validation", "extra_validation", "stability", "advice"]] = []
    """Further targets for the default one to run and report."""
    convergence: Study | None = None
    """The paper's temporal convergence test."""
    venturi: VenturiStudy | None = None
    """The paper's Venturi channel."""
    cylinder: CylinderStudy | None = None
    """The paper's vortex street."""
    decay: DecayStudy | None = None
    """A small test of the paper's stability claims, for the report."""
    validation: Validation | None = None
    """Comparisons with exact and published solutions."""
    extra_validation: ExtraValidation | None = None
    """Those that take longer."""
    stability: Stability | None = None
    """The paper's three theorems."""
    advice: Advice | None = None
    """The studies behind the choice of form."""
    benchmark: dict[str, Any] | None = None
    """Changes to `benchmarks/config.yaml`, for `snakemake benchmark` in a checkout."""


def read_config(
    paths: Iterable[Path],
    overrides: Mapping[str, Any] | None = None,
    evidence: Iterable[Path] = (),
    in_place: dict[str, Any] | None = None,
) -> tuple[Config, dict[str, Path]]:
    """Later files override earlier ones key by key, as in Snakemake. All override the `evidence`.

    Also returns the file that gave each study its case: paths are relative to it.
    """
    layers = {
        path: read_yaml(path) if i or in_place is None else in_place for i, path in enumerate(paths)
    }
    own = next(iter(layers.values()))
    defaults = {
        path: {
            name: studies
            for name, studies in read_yaml(path).items()
            if not is_whole(own.get(name))
        }
        for path in evidence
    }
    merged: dict[str, Any] = {}
    for layer in [*defaults.values(), *layers.values(), typed(overrides or {})]:
        merged = overlay(merged, layer)
    config = validate(Config, merged, " + ".join(map(str, layers)))
    origins = {
        f"{section}/{name}": path
        for path, layer in (defaults | layers).items()
        for section, studies in layer.items()
        if isinstance(studies, dict)
        for name, study in studies.items()
        if isinstance(study, dict) and "case" in study
        if section == "studies" or is_whole({name: study})
    }
    return config, origins


def is_whole(section: Any) -> bool:
    """A section that spells out a case replaces the shipped one, with whatever it leaves out."""
    studies = section.values() if isinstance(section, dict) else ()
    cases = [study.get("case") for study in studies if isinstance(study, dict)]
    return any(
        isinstance(case, dict)
        and {"mesh", "boundaries"} <= set(case)
        and bool({"viscosity", "polymer"} & set(case))
        for case in cases
    )


def typed(value: Any) -> Any:
    """Snakemake's --config leaves every nested value as text."""
    if isinstance(value, Mapping):
        return {typed(key): typed(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(typed, value))
    return scalar(value) if isinstance(value, str) else value


def overlay(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    """`null` removes a key that an earlier layer gave."""
    merged = dict(base)
    for key, value in layer.items():
        if value is None and key in base:
            del merged[key]
        elif isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = overlay(base[key], value)
        else:
            merged[key] = value
    return merged
