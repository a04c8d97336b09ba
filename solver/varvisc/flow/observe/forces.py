"""The force of the fluid on a boundary, from the true stress in every form."""

from collections.abc import Callable

import firedrake as fd
import numpy as np

from varvisc.case.model import Case
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.model.elastic import GradientJumps
from varvisc.flow.model.equations import Equations
from varvisc.flow.parameter import Parameter


def loaded_boundaries(case: Case) -> list[str]:
    """Those whose traction is needed. With swirl, the results have the torque on all."""
    return [*case.forces, *case.walls, *(case.patches if case.swirl else ())]


def defect(equations: Equations) -> Callable[..., np.ndarray]:
    """On a boundary, the momentum residual less the traction that the gradients give there.

    The residual is the true traction, and converges twice as fast. Tested with the functions of
    one boundary, it spills onto the neighbouring facets, whose share this takes out again.
    """
    if not equations.domain.tags(loaded_boundaries(equations.case)):
        return lambda: np.zeros_like(equations.u.levels[0])
    domain, terms = equations.domain, [term for term in equations.terms if term.is_inside]
    u, p, w = equations.velocity, equations.pressure, fd.TestFunction(domain.velocity_space)
    interior = equations.residual_form(terms) - p * domain.div(w) * domain.dx
    traction = equations.stress.traction(u, p, equations.facet_nu)
    traction += domain.traction(equations.stress.elastic)
    between = equations.residual_form([t for t in equations.terms if isinstance(t, GradientJumps)])
    on_the_boundary = fd.inner(traction, w) * domain.ds()
    form = vector_assembler(domain.on_marked_cells(interior) + between - on_the_boundary)
    return lambda: form() + sum(term.load() for term in terms)


class Force:
    """−∫ σ n over one boundary."""

    def __init__(self, equations: Equations, name: str) -> None:
        self._equations, domain = equations, equations.domain
        self._rows, _ = domain.owns(domain.mesh.nodes_of([name]))
        self._moments = lambda: np.zeros_like(equations.u.levels[0])
        if not domain.tags([name]):
            return
        u, n, nu = equations.velocity, domain.normal, equations.facet_nu
        p = equations.pressure + Parameter(equations.datum / equations.case.rho) + equations.head()
        traction = equations.stress.traction(u, p, nu) + domain.traction(equations.stress.elastic)
        # What σn has beyond that traction. Only derivatives along the boundary remain in it, so it
        # is exactly zero on a no-slip wall.
        along = equations.stress.transposed_traction(u, nu) - nu * domain.div(u) * n
        traction += equations.formulation.explicit_factor * along
        test = fd.TestFunction(domain.velocity_space)
        self._moments = vector_assembler(fd.inner(traction, test) * domain.ds([name]))

    def __call__(self, defects: np.ndarray) -> np.ndarray:
        """The force, and its torque about x, y and z through the origin."""
        case, domain = self._equations.case, self._equations.domain
        nodal, points = np.zeros((2, len(self._rows), 3))
        nodal[:, : domain.components] = (self._moments() + defects)[self._rows]
        points[:, : domain.dimension] = domain.mesh.points[domain.nodes[self._rows]]
        loads = domain.total(np.hstack([nodal, np.cross(points, nodal)]).sum(axis=0))
        if case.axisymmetric:  # all cancels round the ring but what acts along or about the axis
            loads[[1, 2, 4, 5]] = 0
        return -case.rho * loads
