"""The built-in geometries, drawn and meshed in Gmsh's current model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import gmsh
import numpy as np

from varvisc.meshing.gmsh_process.model import generate, refined
from varvisc.meshing.raw import RawMesh

if TYPE_CHECKING:  # only their values come here, which spares the process loading Pydantic
    from varvisc.case.mesh_source import Channel, Cylinder, Pipe, Venturi

# OpenCASCADE works to 10⁻⁷ in any unit, so a domain this short is drawn in units of its length.
SHORTEST = 1e-3
_LENGTHS = (
    *("length", "height", "depth", "diameter", "throat", "contraction"),
    *("size", "origin", "centre"),
)


def mesh_geometry(source: Any) -> RawMesh:
    is_minute = source.length <= SHORTEST or source.size < SHORTEST**2
    unit = source.length if is_minute else 1.0
    for key in _LENGTHS:
        if getattr(source, key, None) is not None:
            setattr(source, key, (np.array(getattr(source, key)) / unit).tolist())
    GEOMETRIES[source.geometry](source)
    raw = refined(source.refine)
    raw.points *= unit
    return raw


def _channel(source: Channel) -> None:
    surface = gmsh.model.occ.addRectangle(*source.origin, 0, source.length, source.height)
    groups = _name_boundaries(source.origin[0], source.origin[0] + source.length)
    for name, curves in groups.items():
        cells = source.length / source.aspect if name == "wall" else source.height
        for curve in curves:
            gmsh.model.mesh.setTransfiniteCurve(curve, max(round(cells / source.size), 2) + 1)
    # Alternating diagonals leave no triangle with all three vertices on the boundary.
    gmsh.model.mesh.setTransfiniteSurface(surface, "AlternateRight")
    if source.cell == "quadrilateral":
        gmsh.model.mesh.setRecombine(2, surface)
    generate(1)


def _venturi(source: Venturi) -> None:
    """Half-height h(x) = h_t + (h − h_t)(1 − cos 2πx/l)/2 over the contraction's length l."""
    occ = gmsh.model.occ
    x = np.linspace(-0.5, 0.5, 201) * source.contraction
    opening = (1 - np.cos(2 * np.pi * x / source.contraction)) / 2
    half_height = (source.throat + (source.height - source.throat) * opening) / 2
    curves, corners = [], []
    for side in (-1, 1):
        knots = [occ.addPoint(a, side * b, 0) for a, b in zip(x, half_height, strict=True)]
        ends = [
            occ.addPoint(end * source.length / 2, side * source.height / 2, 0) for end in (-1, 1)
        ]
        spline = occ.addSpline(knots, tangents=[1, 0, 0, 1, 0, 0])
        curves.append([occ.addLine(ends[0], knots[0]), spline, occ.addLine(knots[-1], ends[1])])
        corners.append(ends)
    inlet, outlet = (occ.addLine(*pair) for pair in zip(*corners, strict=True))
    occ.addPlaneSurface([occ.addCurveLoop([*curves[0], outlet, *curves[1][::-1], inlet])])
    _name_boundaries(-source.length / 2, source.length / 2)
    _generate_sized(source.size, source.order)


def _cylinder(source: Cylinder) -> None:
    occ, (x, y), radius = gmsh.model.occ, source.centre, source.diameter / 2
    if source.depth is None:
        dimension, channel = 2, occ.addRectangle(0, 0, 0, source.length, source.height)
        obstacle = occ.addDisk(x, y, 0, radius, radius)
    else:
        dimension, channel = 3, occ.addBox(0, 0, 0, source.length, source.height, source.depth)
        obstacle = occ.addCylinder(x, y, 0, 0, 0, source.depth, radius)
    occ.cut([(dimension, channel)], [(dimension, obstacle)])
    _name_boundaries(0, source.length, obstacle_width=source.diameter)

    fine = source.size / source.refinement
    growth = (source.size - fine) / (source.grading * source.diameter)
    distance = f"Abs(Sqrt((x - {x:.15f})^2 + (y - {y:.15f})^2) - {radius:.15f})"
    field = gmsh.model.mesh.field.add("MathEval")
    gmsh.model.mesh.field.setString(field, "F", f"{fine:.15f} + ({growth:.15f}) * {distance}")
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    _generate_sized(source.size, source.order)


def _pipe(source: Pipe) -> None:
    gmsh.model.occ.addCylinder(0, 0, 0, source.length, 0, 0, source.diameter / 2)
    _name_boundaries(0, source.length)
    _generate_sized(source.size, source.order)


def _generate_sized(size: float, order: int) -> None:
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    generate(order)


def _name_boundaries(start: float, end: float, obstacle_width: float = 0) -> dict[str, list[int]]:
    """Name the sides of a domain that runs along x: inlet 1, outlet 2, wall 3, cylinder 4."""
    gmsh.model.occ.synchronize()
    dimension = gmsh.model.getDimension()
    tolerance = 1e-4 * (end - start)
    groups: dict[str, list[int]] = {"inlet": [], "outlet": [], "wall": [], "cylinder": []}
    for _, side in gmsh.model.getEntities(dimension - 1):
        left, _, _, right, _, _ = gmsh.model.getBoundingBox(dimension - 1, side)
        if right < start + tolerance:
            groups["inlet"].append(side)
        elif left > end - tolerance:
            groups["outlet"].append(side)
        else:
            groups["cylinder" if right - left < obstacle_width + tolerance else "wall"].append(side)
    for tag, (name, sides) in enumerate(groups.items(), 1):
        if sides:
            gmsh.model.addPhysicalGroup(dimension - 1, sides, tag, name)
    return groups


GEOMETRIES: dict[str, Callable[[Any], None]] = {
    "channel": _channel,
    "venturi": _venturi,
    "cylinder": _cylinder,
    "pipe": _pipe,
}
