"""Checks of a case against its mesh and its waveforms."""

import numpy as np

from varvisc.case.boundaries import Holds, Inflow, Outflow, Velocity
from varvisc.case.model import OTHERS, Case, InitialVelocity
from varvisc.case.schedule import Schedule
from varvisc.case.signals import Waveform, function_of_time, varies
from varvisc.errors import InputError, about
from varvisc.mesh.locate import interpolation_matrix
from varvisc.mesh.mesh import Mesh, format_point
from varvisc.meshing.boundary.periodic import twins
from varvisc.meshing.boundary.values import BoundaryVelocity, MeshPatch
from varvisc.meshing.groups import parts_of, span
from varvisc.places import check_places
from varvisc.tables import formula

# Of the flow through the boundary. Interpolating a solenoidal field leaves less than this.
NET_FLOW_TOLERANCE = 1e-3
ENTERING = 0.02  # the same share, above which a boundary with a given velocity is an inlet
MOST_FRAMES = 10_000


def check_case(case: Case, mesh: Mesh) -> list[str]:
    """Raise an InputError for what is wrong, and return warnings for what is doubtful."""
    times = np.r_[0, Schedule(case).samples]  # the run checks ν again at every step
    _check_frames(case)
    case.check_units(mesh.dimension == 2 and not mesh.axisymmetric)
    _check_boundaries(case, mesh)
    _check_parts(case, mesh)
    _check_vectors(case, mesh, times)
    _check_signals(case)
    _check_scalars(case, mesh, times)
    _check_what_enters(case, mesh, times)
    twins(case, mesh)
    _check_viscosity(case, mesh, times)
    if case.time.is_steady:
        _check_steady(case)
    _check_mass_balance(case, mesh, times[1:])
    return [*case.as_written.warnings, *_reversed_inflows(case)]


def check_before_cutting(case: Case, mesh: Mesh) -> None:
    """A probe or line that a cut then removes is no error: it reads NaN."""
    named = {f"boundaries.{name}": [name] for name in case.patches}
    for key, names in {**named, "forces": case.forces, "output.wall_shear": case.walls}.items():
        with about(key):
            mesh.facets_of(names)
    check_places(case, mesh)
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
                f"{span(mesh)}"
            )


def _check_boundaries(case: Case, mesh: Mesh) -> None:
    names = list(case.patches)
    owner, held = np.full(len(mesh.facets), -1), mesh.nodes_of(case.holding(Holds.ALL))
    for index, name in enumerate(names):
        facets = mesh.facets_of([name])
        condition, patch = case.patches[name], MeshPatch(case, mesh, name)
        if len(facets) == 0 and condition.signals() and not condition.is_closed:
            cause = "the cuts remove" if case.mesh.cuts else "other groups take"
            raise InputError(f"boundaries.{name}: {cause} this whole boundary")
        with about(f"boundaries.{name}"):
            condition.check(patch)
            on_axis = (
                mesh.axisymmetric and not mesh.points[mesh.facets[facets], 1].any(axis=1).all()
            )
            if on_axis and condition.holds is not Holds.NORMAL:
                raise InputError("lies on the axis y = 0, which needs a boundary of 'type: axis'")
        if (other := owner[facets].max(initial=-1)) >= 0:
            raise InputError(f"boundaries.{name}: shares facets with '{names[other]}'")
        owner[facets] = index
        if len(facets) and condition.holds is Holds.NONE and np.isin(patch.nodes, held).all():
            raise InputError(
                f"boundaries.{name}: every node of this opening is on a wall, so nothing can pass; "
                "refine the mesh there"
            )
    if (bare := np.flatnonzero(owner < 0)).size:
        groups = [mesh.label(t) for t, facets in mesh.groups.items() if (owner[facets] < 0).any()]
        where = format_point(mesh.points[mesh.facets[bare[0]]].mean(axis=0))
        cure = f"add {', '.join(groups)}" if groups else "name them with 'mesh.groups'"
        cure += f", or give '{OTHERS}'"
        raise InputError(
            f"boundaries: {len(bare)} boundary facets have no condition, one at {where}; {cure}"
        )


def _check_parts(case: Case, mesh: Mesh) -> None:
    part = parts_of(mesh)
    closed = ~np.isin(part, part[mesh.nodes_of(case.conditions(Outflow))])
    if part.max() and closed.any():
        raise InputError(
            f"the mesh falls into {part.max() + 1} parts, and the one at "
            f"{format_point(mesh.points[closed.argmax()])} has no outlet; a wall may block it, or "
            "its nodes may not be merged with its neighbour's"
        )


def _check_steady(case: Case) -> None:
    changing = {"viscosity": case.viscosity.depends_on_time}
    formulas = {"body_force": case.body_force, "exact": case.exact and [*dict(case.exact).values()]}
    for name, condition in case.patches.items():
        formulas |= {f"boundaries.{name}.{key}": v for key, v in condition.vectors().items()}
        changing |= {
            f"boundaries.{name}.{key}": varies(s) for key, s in condition.signals().items()
        }
    for name, species in case.species.items():
        given = [text for exchange in species.boundaries.values() for _, text in exchange]
        formulas[name] = [species.source, *given]
    changing |= {key: formula.mentions(value, "t") for key, value in formulas.items()}
    if keys := [key for key, changes in changing.items() if changes]:
        raise InputError(f"{keys[0]}: varies in time, but the case has 'time: steady'")


def _reversed_inflows(case: Case) -> list[str]:
    """SimVascular, for one, counts what enters as negative."""
    means = {}
    for name, inflow in case.conditions(Inflow).items():
        for key, signal in inflow.signals().items():
            from_file = isinstance(signal, Waveform)
            times = signal.read()[0] if isinstance(signal, Waveform) else Schedule(case).levels
            values = function_of_time(signal)(np.linspace(times[0], times[-1], 1000))
            # A formula that merely oscillates may have run for any part of its period.
            margin = (0.01 if from_file else 0.5) * np.abs(values).mean()
            means[f"boundaries.{name}.{key}"] = (
                np.sign(values.mean()) * (abs(values.mean()) > margin),
                from_file,
            )
    fed = any(sign > 0 for sign, _ in means.values())
    return [
        f"{key} is negative on average, so the fluid leaves there; if it should enter, "
        "change its sign, for a waveform that of its 'scale', as in 'scale: -1' or 'scale: -1 mL/s'"
        for key, (sign, from_file) in means.items()
        if sign < 0 and (from_file or not fed)
    ]


def _check_vectors(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    everywhere = slice(mesh.vertex_count)
    vectors: dict[str, tuple[object, slice | np.ndarray]] = {
        "body_force": (case.typical_force, everywhere),
        "exact.velocity": (case.exact and case.exact.velocity, everywhere),
    }
    if isinstance(case.initial, InitialVelocity):
        vectors["initial.velocity"] = case.initial.velocity, everywhere
    for name, condition in case.patches.items():
        for key, given in condition.vectors().items():
            vectors[f"boundaries.{name}.{key}"] = given, mesh.nodes_of([name])
    for key, (vector, nodes) in vectors.items():
        if not isinstance(vector, list):
            continue
        most = mesh.dimension if key.endswith(".centre") else case.components(mesh.dimension)
        if not mesh.dimension <= len(vector) <= most:
            raise InputError(f"{key}: needs {mesh.dimension} components on this mesh")
        points = mesh.points[nodes]
        for time in times[:1] if key.startswith("initial") else times[1:]:
            finite = np.isfinite(formula.vector_at_points(vector, points, time)).all(axis=1)
            if not finite.all():
                where = format_point(points[finite.argmin()])
                raise InputError(f"{key}: not a finite number at {where}, t = {time:g}")


def _check_signals(case: Case) -> None:
    times = Schedule(case).levels
    for name, condition in case.patches.items():
        for key, signal in condition.signals().items():
            with about(f"boundaries.{name}.{key}"):
                finite = np.isfinite(function_of_time(signal)(times))
                if not finite.all():
                    raise InputError(f"not a finite number at t = {times[finite.argmin()]:g}")
                if isinstance(signal, Waveform) and not (signal.periodic or case.time.is_steady):
                    first, last = signal.read()[0][[0, -1]]
                    if case.time.until:
                        raise InputError("a periodic run needs 'periodic: true' here")
                    if first > times[0] * (1 + 1e-9) or last < times[-1] * (1 - 1e-9):
                        raise InputError(
                            f"{signal.file} covers t = {first:g} to {last:g}, but the run goes "
                            f"from 0 to {times[-1]:g}; extend it or set 'periodic: true'"
                        )


def _check_frames(case: Case) -> None:
    interval, span = case.output.paraview_interval, Schedule(case).span
    if interval and span / interval > MOST_FRAMES:
        raise InputError(
            f"output.paraview_interval: this asks for {span / interval:.3g} frames"
            f"{' a period' if case.time.until else ''}, and the limit is {MOST_FRAMES:,}"
        )


def _check_what_enters(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    """Without a value, an inlet would carry in whatever happened to lie there."""
    for boundary, condition in case.conditions(Velocity).items():
        if lacking := [n for n, one in case.species.items() if boundary not in one.boundaries]:
            patch = MeshPatch(case, mesh, boundary)
            weights, velocity = patch.flux_weights, condition.velocity(patch)
            for values in (velocity(time)[:, : mesh.dimension] for time in times):
                sliding = np.linalg.norm(weights, axis=1) @ np.linalg.norm(values, axis=1)
                if -np.vecdot(weights, values).clip(max=0).sum() > ENTERING * sliding:
                    raise InputError(
                        f"{case.key_of(lacking[0])}.boundaries.{boundary}: fluid enters here, so "
                        "say what it carries, with 'value'"
                    )


def _check_scalars(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    for name, species in case.species.items():
        levels, fluxes = {}, []
        for boundary, exchange in species.boundaries.items():
            points = mesh.points[mesh.nodes_of([boundary])]
            for key in ("value", "outside", "flux"):
                if (given := getattr(exchange, key)) is not None:
                    values = np.ravel([formula.at_points(given, points, t) for t in times[1:]])
                    if key == "flux":
                        fluxes.append(values)
                    else:
                        levels[f"boundaries.{boundary}.{key}"] = values
        levels["initial"] = formula.at_points(species.initial, mesh.points, 0)
        if not np.isfinite(np.concatenate([*levels.values(), *fluxes])).all():
            raise InputError(f"{name}: its initial or boundary values are not all finite numbers")
        if (shift := case.viscosity.shift) and shift.scalar == name:
            for key, values in levels.items():
                if (lowest := values.min(initial=np.inf)) <= shift.pole:
                    raise InputError(
                        f"{case.key_of(name)}.{key}: is {lowest:g}, but the {shift.type} shift of "
                        f"the viscosity is infinite at {shift.pole:g}, and holds only above that"
                    )
        is_held = any(e.value is not None or e.transfer for e in species.boundaries.values())
        is_held |= any(formula.mentions(species.source, other) for other in case.species)
        if case.time.is_steady and not is_held:
            raise InputError(f"{name}: a steady flow needs its 'value' or 'transfer' on a boundary")


def check_viscosity_at(case: Case, mesh: Mesh, time: float) -> None:
    values, whole = (
        law.at(np.zeros(len(mesh.points)), mesh.points, time)
        for law in (case.viscosity, case.fluid)
    )
    valid = np.isfinite(whole) & (whole > 0) & (values >= 0)
    if not valid.all():
        node = valid.argmin()
        raise InputError(
            f"viscosity: must be positive, but is {values[node]:g} "
            f"at {format_point(mesh.points[node])}, t = {time:g}"
            + ("; check its 'shift'" if case.viscosity.shift else "")
        )


def _check_viscosity(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    with about("viscosity"):
        case.viscosity.at(1.0)  # reads its file, if it has one
    for time in times if case.viscosity.depends_on_time else times[:1]:
        check_viscosity_at(case, mesh, time)


def _check_mass_balance(case: Case, mesh: Mesh, times: np.ndarray) -> None:
    velocity = BoundaryVelocity(case, mesh)
    if case.conditions(Outflow):
        return
    weights = sum((mesh.flux_weights(name) for name in case.patches), np.zeros(1))
    weights = weights[velocity.nodes]
    for time in times:
        values = velocity.at(time)[:, : mesh.dimension]
        fluxes = (weights * values).sum(axis=1)
        # Measured against ∫|u|, since sliding walls carry no flow to compare with.
        sliding = np.linalg.norm(weights, axis=1) @ np.linalg.norm(values, axis=1)
        if abs(fluxes.sum()) > NET_FLOW_TOLERANCE * sliding:
            direction = "inflow" if fluxes.sum() < 0 else "outflow"
            raise InputError(
                f"boundaries: a net {direction} of {abs(fluxes.sum()):.4g} at t = {time:g} and no "
                "outlet; give a boundary 'type: outflow', or balance the velocities"
            )
