"""One cell size for a whole solid. A CAD model's first mesh has it, and so did every surface's mesh
when checkpoints had format 3, which must be made again to resume them."""

from typing import Any

import gmsh
import numpy as np

# Of the hydraulic radius 2V/A, which is a vessel's own: five quadratic cells across it.
DEFAULT_SIZE = 0.4
GROWTH = 0.3  # of the cell size with the distance from a small opening


def set_sizes(source: Any, hydraulic_radius: float) -> float:
    size = source.size or DEFAULT_SIZE * hydraulic_radius
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", source.size_factor or 1)
    return size


def size_a_surface(source: Any) -> None:
    set_sizes(source, source.hydraulic_radius)
    if not source.size:
        _finer_at(source.openings)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)


def _finer_at(openings: list[tuple[np.ndarray, float]]) -> None:
    field, fields = gmsh.model.mesh.field, []
    for centre, radius in openings:
        squares = "+".join(f"({axis}-({x:.15f}))^2" for axis, x in zip("xyz", centre, strict=True))
        fields.append(field.add("MathEval"))
        beyond = f"Max(Sqrt({squares})-{radius:.15f},0)"
        field.setString(fields[-1], "F", f"{1.5 * DEFAULT_SIZE * radius:.15f}+{GROWTH}*{beyond}")
    if fields:
        field.setNumbers(smallest := field.add("Min"), "FieldsList", fields)
        field.setAsBackgroundMesh(smallest)
