"""A Mesh in Firedrake: its Taylor–Hood spaces, measures and differential operators."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from mpi4py import MPI

from varvisc.flow.algebra import constant_matrix
from varvisc.flow.distribution import MARKED_CELLS, Distribution
from varvisc.flow.parameter import Parameter
from varvisc.mesh.hierarchy import Coarser, coarsen
from varvisc.mesh.mesh import Mesh


class _RingMeasure:
    """A measure times 2πr."""

    def __init__(self, measure: Any, radius: Any) -> None:
        self._measure, self._radius = measure, radius

    def __call__(self, **settings: Any) -> "_RingMeasure":
        return _RingMeasure(self._measure(**settings), self._radius)

    def __rmul__(self, integrand: Any) -> Any:
        return integrand * (2 * np.pi * self._radius) * self._measure


class Domain(Distribution):
    def __init__(self, mesh: Mesh | None, comm: MPI.Comm, marked: Iterable[str] = ()) -> None:
        """The cells that touch the `marked` boundaries can be integrated over alone."""
        super().__init__(mesh, comm, marked)
        self.velocity_space = fd.VectorFunctionSpace(self.geometry, "CG", 2)
        self.component_space = fd.FunctionSpace(self.geometry, "CG", 2)
        self.pressure_space = fd.FunctionSpace(self.geometry, "CG", 1)
        # Exact for convection on straight cells. UFL's own estimate for a law would be far higher.
        self._degree = 5 if self.mesh.element.simplex else 6
        self.normal = fd.FacetNormal(self.geometry)
        self._radius = fd.SpatialCoordinate(self.geometry)[1]
        self.dx = self._measure(fd.dx, "everywhere")

    def on_marked_cells(self, form: Any) -> Any:
        return fd.Form([part.reconstruct(subdomain_id=MARKED_CELLS) for part in form.integrals()])

    @property
    def coarser(self) -> Coarser | None:
        """On rank 0, the mesh of which this one is a refinement."""
        return None if self.comm.rank else coarsen(self.mesh)

    def _measure(self, kind: Any, where: Any) -> Any:
        measure = kind(where, domain=self.geometry, degree=self._degree)
        return _RingMeasure(measure, self._radius) if self.mesh.axisymmetric else measure

    def ds(self, names: Iterable[str] | None = None) -> Any:
        """The measure of some boundaries, or of the whole boundary."""
        return self._measure(fd.ds, "everywhere" if names is None else self.tags(names))

    @cached_property
    def _off_axis(self) -> Any:
        return fd.max_value(self._radius, Parameter(1e-14 * self.mesh.extent))

    def grad(self, u: Any) -> Any:
        """∇u of a velocity. About an axis it is 3 × 3, with the hoop strain u_r/r."""
        g = fd.grad(u)
        if not self.mesh.axisymmetric:
            return g
        return fd.as_matrix(
            [[g[0, 0], g[0, 1], 0], [g[1, 0], g[1, 1], 0], [0, 0, u[1] / self._off_axis]]
        )

    def div(self, u: Any) -> Any:
        return fd.div(u) + u[1] / self._off_axis if self.mesh.axisymmetric else fd.div(u)

    def div_of_stress(self, stress: Any) -> Any:
        if not self.mesh.axisymmetric:
            return fd.div(stress)
        hoop = fd.as_vector([stress[0, 1], stress[1, 1] - stress[2, 2]])
        return fd.div(self._in_plane(stress)) + hoop / self._off_axis

    def _in_plane(self, tensor: Any) -> Any:
        if not self.mesh.axisymmetric:
            return tensor
        return fd.as_matrix([[tensor[i, j] for j in range(2)] for i in range(2)])

    def traction(self, stress: Any) -> Any:
        return self._in_plane(stress) * self.normal

    def tags(self, names: Iterable[str]) -> tuple[int, ...]:
        """Without those that a cut has removed."""
        tags = {self.mesh.tag(name) for name in names}
        return tuple(sorted(tag for tag in tags if len(self.mesh.groups[tag])))

    def quadrature_space(self, components: int = 0) -> Any:
        """One value, or so many, at each quadrature point of `dx`."""
        cell = self.geometry.ufl_cell()
        element = fd.FiniteElement("Quadrature", cell, self._degree, quad_scheme="default")
        if components:
            return fd.VectorFunctionSpace(self.geometry, element, dim=components)
        return fd.FunctionSpace(self.geometry, element)

    @cached_property
    def node_spacing(self) -> np.ndarray:
        """Half the diameter of each cell that this rank owns."""
        corners = self.mesh.points[self.mesh.cells[self.cells, : self.mesh.element.vertex_count]]
        return (
            np.sqrt(((corners[:, :, None] - corners[:, None]) ** 2).sum(axis=-1).max(axis=(1, 2)))
            / 2
        )

    def sweeping_rate(self, wind: Any, diffusivity: Any) -> Any:
        """The square of how fast convection and diffusion cross the gap between two nodes:
        4 a·Ga + 16 ν² G:G, with G the metric of the nodes."""
        slopes = fd.JacobianInverse(self.geometry)
        metric = 4 * slopes.T * slopes
        if self.mesh.element.simplex:
            last = sum(slopes[i, :] for i in range(self.dimension))
            metric = metric / 2 + 2 * fd.outer(last, last)
        return 4 * fd.dot(wind, metric * wind) + 16 * diffusivity**2 * fd.inner(metric, metric)

    def by_cell(self, values: np.ndarray) -> Any:
        function = fd.Function(fd.FunctionSpace(self.geometry, "DG", 0))
        function.dat.data_wo[function.cell_node_map().values[:, 0]] = values
        return function

    @cached_property
    def mass_matrix(self) -> Any:
        """Of one velocity component."""
        space = self.component_space
        return constant_matrix(fd.TrialFunction(space) * fd.TestFunction(space) * self.dx)

    @cached_property
    def pressure_weights(self) -> np.ndarray:
        """The integral of each owned pressure basis function."""
        return fd.assemble(fd.TestFunction(self.pressure_space) * self.dx).dat.data_ro.copy()

    @cached_property
    def volume(self) -> float:
        return float(self.total(self.pressure_weights.sum()))
