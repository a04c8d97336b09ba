"""What the fluid does to boundaries: forces, and wall shear stress. Both from the true stress."""

import firedrake as fd
import numpy as np

from varvisc.flow.algebra import vector_assembler
from varvisc.flow.equations.equations import Equations
from varvisc.flow.parameter import Parameter


class Force:
    """−∫ σ n over one boundary, from the momentum residual.

    Tested with a function that is 1 on the boundary's nodes, the residual is the formulation's
    traction on it, and converges twice as fast as an integral of boundary gradients. That function
    spills onto the neighbouring facets, whose share is taken out again.
    """

    def __init__(self, equations: Equations, name: str) -> None:
        self._equations, domain = equations, equations.domain
        self._rows, _ = domain.owns(domain.mesh.nodes_of([name]))
        self._residual = lambda: np.zeros_like(equations.velocities[0])
        self._terms = [term for term in equations.terms if term.is_inside]
        if not domain.tags([name]):
            return
        u, n, nu = equations.velocity, domain.normal, equations.facet_nu
        p = equations.pressure + Parameter(equations.datum / equations.case.rho)
        w = fd.TestFunction(domain.velocity_space)
        interior = equations.residual_form(self._terms) - p * domain.div(w) * domain.dx
        traction = domain.traction(equations.stress(u, nu)) - p * n
        # What σn has beyond that traction. Only derivatives along the boundary remain in it, so it
        # is exactly zero on a no-slip wall.
        along = equations.transposed_traction(u, nu) - nu * domain.div(u) * n
        missing = equations.formulation.explicit_factor * along
        self._residual = vector_assembler(
            domain.on_marked_cells(interior)
            - fd.inner(traction, w) * domain.ds()
            + fd.inner(traction + missing, w) * domain.ds([name])
        )

    def __call__(self) -> np.ndarray:
        equations = self._equations
        local = (self._residual() + sum(term.load() for term in self._terms))[self._rows].sum(
            axis=0
        )
        if equations.case.axisymmetric:
            local[1] = 0  # the radial forces cancel round the ring
        return -equations.case.rho * equations.domain.total(local)


class WallShear:
    """The tangential stress of the fluid on the walls' vertices, and its integrals in time."""

    def __init__(self, equations: Equations) -> None:
        self._equations, domain, case = equations, equations.domain, equations.case
        nodes = domain.mesh.nodes_of(case.walls)
        self.vertices = nodes[nodes < domain.mesh.vertex_count]
        self._rows = np.flatnonzero(np.isin(domain.vertices, self.vertices))
        self._sums = np.zeros((len(self._rows), domain.dimension + 1))
        """Of the vector and of its magnitude."""
        self._count = 0
        if not len(self.vertices):
            return
        u, n, ds = equations.velocity, domain.normal, domain.ds(case.walls)
        traction = -2 * equations.expressions.viscosity(u, equations.time) * fd.sym(fd.grad(u)) * n
        tangential = traction - fd.dot(traction, n) * n
        space = fd.VectorFunctionSpace(domain.geometry, "CG", 1, dim=domain.dimension + 1)
        self._moments = vector_assembler(
            fd.inner(fd.as_vector([*tangential, 1]), fd.TestFunction(space)) * ds
        )

    def _current(self) -> np.ndarray:
        if not len(self.vertices):
            return self._sums[:, :-1]
        moments = self._moments()[self._rows]
        return self._equations.case.rho * moments[:, :-1] / moments[:, -1:]

    def accumulate(self) -> None:
        stress = self._current()
        self._sums += np.column_stack([stress, np.linalg.norm(stress, axis=1)])
        self._count += 1

    def _gather(self, values: np.ndarray) -> np.ndarray:
        domain = self._equations.domain
        return domain.gather(values, domain.vertices[self._rows])

    def gathered(self) -> np.ndarray:
        return self._gather(self._current())

    def results(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        if not self._count:  # steady before the averaging began
            self.accumulate()
        mean = self._gather(self._sums) / self._count
        vector, magnitude = mean[:, :-1], mean[:, -1]
        alignment = np.divide(
            np.linalg.norm(vector, axis=1), magnitude, np.ones_like(magnitude), where=magnitude > 0
        )
        return {
            "wall_shear_stress": (("wall_node", "component"), self.gathered()),
            "mean_wall_shear_stress": (("wall_node", "component"), vector),
            "time_averaged_wall_shear": (("wall_node",), magnitude),
            "oscillatory_shear_index": (("wall_node",), (1 - alignment.clip(max=1)) / 2),
        }

    def state(self) -> dict[str, np.ndarray]:
        return {"wall_sums": self._gather(self._sums), "wall_count": np.array(self._count)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        owned = self._equations.domain.vertices[self._rows]
        self._sums = state["wall_sums"][np.searchsorted(self.vertices, owned)]
        self._count = int(state["wall_count"])
