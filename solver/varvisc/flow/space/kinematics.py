"""The derivatives of a velocity in a plane, about an axis and in 3D.

About an axis the components are along x, along the radius y and, with swirl, round the axis. The
mesh gives the derivatives in its own plane, and the others follow from u/r. The three functions
serve UFL and NumPy alike; their arrays have the components first.
"""

from itertools import combinations
from typing import Any

import firedrake as fd

from varvisc.case.model import Case
from varvisc.flow.parameter import Parameter
from varvisc.mesh.mesh import Mesh
from varvisc.physics.rheology import SHEAR_RATE_FLOOR


def gradient(planar: Any, over_radius: Any = None) -> list[list[Any]]:
    """The rows of ∇u, from ∂uᵢ/∂xⱼ in the mesh's plane and, about an axis, from u/r."""
    components, dimension = getattr(planar, "ufl_shape", None) or planar.shape[:2]
    rows = [[planar[i, j] for j in range(dimension)] for i in range(components)]
    if over_radius is None:
        return rows
    has_swirl = components == 3
    around = rows[2] if has_swirl else [0, 0]
    turning = -over_radius[2] if has_swirl else 0
    return [[*rows[0], 0], [*rows[1], turning], [*around, over_radius[1]]]


def strain(rows: list[list[Any]], components: int) -> list[Any]:
    """The entries of √2 ∇ˢu that can differ from zero. Their length is the shear rate."""
    stretching = [2**0.5 * row[i] for i, row in enumerate(rows)]
    return stretching + [rows[i][j] + rows[j][i] for i, j in combinations(range(components), 2)]


def shear_rate(entries: list[Any], floor: Any = 0) -> Any:
    """γ̇ = √(2∇ˢu : ∇ˢu), with a floor added in quadrature."""
    square = sum(entry**2 for entry in entries) + floor**2
    return fd.sqrt(square) if hasattr(square, "ufl_shape") else square**0.5


class Kinematics:
    """In UFL. A tensor is 3 × 3 about an axis."""

    def __init__(self, case: Case, mesh: Mesh, geometry: Any) -> None:
        self._dimension, self.components = mesh.dimension, case.components(mesh.dimension)
        self._radius = None
        if mesh.axisymmetric:
            nearest = Parameter(1e-14 * mesh.extent)
            self._radius = fd.max_value(fd.SpatialCoordinate(geometry)[1], nearest)
        self.normal = self.padded(fd.FacetNormal(geometry))

    def padded(self, vector: Any) -> Any:
        """With all the velocity's components."""
        missing = self.components - len(vector)
        return fd.as_vector([*vector, *[0] * missing]) if missing else vector

    def in_plane(self, vector: Any) -> Any:
        """The components that carry things across the mesh."""
        if len(vector) == self._dimension:
            return vector
        return fd.as_vector([vector[i] for i in range(self._dimension)])

    def _rows(self, u: Any) -> list[list[Any]]:
        return gradient(fd.grad(u), None if self._radius is None else u / self._radius)

    def grad(self, u: Any) -> Any:
        return fd.grad(u) if self._radius is None else fd.as_matrix(self._rows(u))

    def div(self, u: Any) -> Any:
        return fd.div(u) if self._radius is None else fd.tr(self.grad(u))

    def strain(self, u: Any) -> Any:
        return fd.as_vector(strain(self._rows(u), self.components))

    def shear_rate(self, u: Any, floor: Any = 0) -> Any:
        """Kept just above zero."""
        return shear_rate([*strain(self._rows(u), self.components), floor], SHEAR_RATE_FLOOR)

    def apply(self, tensor: Any, vector: Any) -> Any:
        if self._radius is None:
            return fd.dot(tensor, vector)
        sums = [
            sum(tensor[i, j] * part for j, part in enumerate(vector))
            for i in range(self.components)
        ]
        return fd.as_vector(sums)

    def convection(self, field: Any, wind: Any) -> Any:
        """wind·∇ of a scalar or of a velocity. With swirl, that has the centrifugal force."""
        if field.ufl_shape:
            return self.apply(self.grad(field), wind)
        return fd.dot(fd.grad(field), self.in_plane(wind))

    def spreading(self, scalar: Any) -> Any:
        """What its Laplacian has beyond that in the mesh's plane."""
        return 0 if self._radius is None else scalar.dx(1) / self._radius

    def div_of_stress(self, stress: Any) -> Any:
        if self._radius is None:
            return fd.div(stress)
        hoop = stress[0, 1], stress[1, 1] - stress[2, 2], stress[2, 1] + stress[1, 2]
        rows = [
            stress[i, 0].dx(0) + stress[i, 1].dx(1) + hoop[i] / self._radius
            for i in range(self.components)
        ]
        return fd.as_vector(rows)
