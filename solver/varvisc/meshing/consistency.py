"""Checks of a case against its mesh and its waveforms."""

import numpy as np

from varvisc.tables import formula
from varvisc.case.boundaries import Inflow, Outflow, Velocity
from varvisc.case.model import Case, InitialVelocity
from varvisc.physics.rheology import Prescribed
from varvisc.case.signals import Waveform, function_of_time
from varvisc.errors import InputError, about
from varvisc.meshing.boundary_values import BoundaryVelocity
from varvisc.mesh.locate import interpolation_matrix
from varvisc.mesh.mesh import Mesh, format_point

# Formulas in x and t are sampled at this many times; the run checks ν again at every step.
SAMPLED_TIMES = 25
# Of the flow through the boundary. Interpolating a solenoidal field leaves less than this.
NET_FLOW_TOLERANCE = 1e-3


def check_case(case: Case, mesh: Mesh) -> None:
    steps = np.unique(np.linspace(0, case.time.count, SAMPLED_TIMES).round())
    times = case.time.step * steps
    _check_boundaries(case, mesh)
    _check_vectors(case, mesh, times)
    _check_signals(case)
    _check_viscosity(case, mesh, times)
    _check_mass_balance(case, mesh, times[1:])


def check_before_cutting(case: Case, mesh: Mesh) -> None:
    """A probe or line that a cut then removes is no error: it reads NaN."""
    named = {f"boundaries.{name}": [name] for name in case.boundaries}
    for key, names in {**named, "forces": case.forces, "output.wall_shear": case.walls}.items():
        with about(key):
            mesh.facets_of(names)
    points = {f"probes.{name}": [point] for name, point in case.probes.items()}
    points |= {f"lines.{name}": [line.start, line.end] for name, line in case.lines.items()}
    for key, ends in points.items():
        if any(len(end) != mesh.dimension for end in ends):
            raise InputError(f"{key}: needs {mesh.dimension} coordinates on this mesh")
    if not points:
        return
    samples = [np.linspace(ends[0], ends[-1], 50) for ends in points.values()]
    inside = interpolation_matrix(mesh, np.array(samples))[1].reshape(len(points), -1)
    for (key, ends), found in zip(points.items(), inside, strict=True):
        if not found.any():
            raise InputError(
                f"{key}: {' to '.join(map(format_point, ends))} is outside the domain, which spans "
                f"{format_point(mesh.points.min(axis=0))} to "
                f"{format_point(mesh.points.max(axis=0))}"
            )


def _check_boundaries(case: Case, mesh: Mesh) -> None:
    names = list(case.boundaries)
    owner = np.full(len(mesh.facets), -1)
    for index, name in enumerate(names):
        facets = mesh.facets_of([name])
        if len(facets) == 0 and isinstance(case.boundaries[name], Inflow | Outflow):
            raise InputError(f"boundaries.{name}: the cuts remove this whole boundary")
        if (other := owner[facets].max(initial=-1)) >= 0:
            raise InputError(f"boundaries.{name}: shares facets with '{names[other]}'")
        owner[facets] = index
    if (bare := np.flatnonzero(owner < 0)).size:
        groups = [mesh.label(t) for t, facets in mesh.groups.items() if (owner[facets] < 0).any()]
        where = format_point(mesh.points[mesh.facets[bare[0]]].mean(axis=0))
        cure = f"add {', '.join(groups)}" if groups else "put them in a physical group of the mesh"
        raise InputError(
            f"boundaries: {len(bare)} boundary facets have no condition, one at {where}; {cure}"
        )


def _check_vectors(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    everywhere = slice(mesh.vertex_count)
    vectors: dict[str, tuple[object, slice | np.ndarray]] = {
        "body_force": (case.body_force, everywhere),
        "exact.velocity": (case.exact and case.exact.velocity, everywhere),
    }
    if isinstance(case.initial, InitialVelocity):
        vectors["initial.velocity"] = case.initial.velocity, everywhere
    for name, given in case.conditions(Velocity).items():
        vectors[f"boundaries.{name}.value"] = given.value, mesh.nodes_of([name])
    for name, outlet in case.conditions(Outflow).items():
        vectors[f"boundaries.{name}.traction"] = outlet.traction, mesh.nodes_of([name])
    for key, (vector, nodes) in vectors.items():
        if not isinstance(vector, list):
            continue
        if len(vector) != mesh.dimension:
            raise InputError(f"{key}: needs {mesh.dimension} components on this mesh")
        points = mesh.points[nodes]
        for time in times[:1] if key.startswith("initial") else times[1:]:
            finite = np.isfinite(formula.vector_at_points(vector, points, time)).all(axis=1)
            if not finite.all():
                where = format_point(points[finite.argmin()])
                raise InputError(f"{key}: not a finite number at {where}, t = {time:g}")


def _check_signals(case: Case) -> None:
    times = case.time.step * np.arange(1, case.time.count + 1)
    for name, condition in case.boundaries.items():
        for key in ("peak", "flow_rate", "pressure"):
            if (signal := getattr(condition, key, None)) is None:
                continue
            with about(f"boundaries.{name}.{key}"):
                finite = np.isfinite(function_of_time(signal)(times))
                if not finite.all():
                    raise InputError(f"not a finite number at t = {times[finite.argmin()]:g}")
                if isinstance(signal, Waveform) and not signal.periodic:
                    first, last = signal.read()[0][[0, -1]]
                    if first > times[0] * (1 + 1e-9) or last < times[-1] * (1 - 1e-9):
                        raise InputError(
                            f"{signal.file} covers t = {first:g} to {last:g}, but the run goes "
                            f"from 0 to {times[-1]:g}; extend it or set 'periodic: true'"
                        )


def check_viscosity_at(case: Case, mesh: Mesh, time: float) -> None:
    values = case.viscosity.at(np.zeros(len(mesh.points)), mesh.points, time)
    valid = np.isfinite(values) & (values > 0)
    if not valid.all():
        node = valid.argmin()
        raise InputError(
            f"viscosity: must be positive, but is {values[node]:g} "
            f"at {format_point(mesh.points[node])}, t = {time:g}"
        )


def _check_viscosity(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    for time in times if isinstance(case.viscosity, Prescribed) else times[:1]:
        check_viscosity_at(case, mesh, time)


def _check_mass_balance(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    velocity = BoundaryVelocity(case, mesh)
    if case.conditions(Outflow):
        return
    weights = sum((mesh.flux_weights(name) for name in case.boundaries), np.zeros(1))
    weights = weights[velocity.nodes]
    for time in times:
        values = velocity.at(time)
        fluxes = (weights * values).sum(axis=1)
        # Measured against ∫|u|, since sliding walls carry no flow to compare with.
        sliding = np.linalg.norm(weights, axis=1) @ np.linalg.norm(values, axis=1)
        if abs(fluxes.sum()) > NET_FLOW_TOLERANCE * sliding:
            direction = "inflow" if fluxes.sum() < 0 else "outflow"
            raise InputError(
                f"boundaries: a net {direction} of {abs(fluxes.sum()):.4g} at t = {time:g} and no "
                "outlet; give a boundary 'type: outflow', or balance the velocities"
            )
