"""The pressure across an outlet, where the body force varies from place to place."""

from typing import Any

import firedrake as fd
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import factorized

from varvisc.case.boundaries import Outflow
from varvisc.flow.algebra import constant_matrix, product
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.mesh.mesh import Mesh
from varvisc.tables.formula import at_points

NUDGE = 1e-4  # of a scalar, in a central difference


class _Work:
    """Of a force along a boundary, from its centroid. The work from node to node is summed by least
    squares, since it may depend on the path."""

    def __init__(self, mesh: Mesh, name: str, centre: np.ndarray) -> None:
        facets = mesh.facets[mesh.facets_of([name])]
        self.nodes, local = np.unique(facets, return_inverse=True)
        pairs = local.reshape(facets.shape)[:, np.transpose(np.triu_indices(facets.shape[1], 1))]
        self._ends, self._arms = pairs.reshape(-1, 2), mesh.points[self.nodes] - centre
        count = len(self._ends)
        places = np.repeat(np.arange(count), 2), self._ends.ravel()
        self._differences = csr_array((np.tile([-1.0, 1.0], count), places))
        laplacian = self._differences.T @ self._differences
        # Each separate piece starts from its node that is nearest to the centroid.
        nearest = np.argsort(np.linalg.norm(self._arms, axis=1), kind="stable")
        pieces = connected_components(laplacian)[1][nearest]
        self._starts = starts = nearest[np.unique(pieces, return_index=True)[1]]
        held = csr_array((np.ones(len(starts)), (starts, starts)), laplacian.shape)
        self._solve = factorized((laplacian + held).tocsc())

    def __call__(self, force: np.ndarray) -> np.ndarray:
        steps = np.vecdot(force[self._ends].mean(axis=1), self._differences @ self._arms)
        load = self._differences.T @ steps
        load[self._starts] += np.vecdot(force, self._arms)[self._starts]
        return np.asarray(self._solve(load))


class OutletHead(Term):
    """Across an outlet the pressure rises as f does work, from its value at the centroid."""

    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._works = {
            name: _Work(self.domain.mesh, name, flow.hydrostatics.centre(name))
            for name, outlet in self.case.conditions(Outflow).items()
            if not (outlet.free or outlet.traction) and self.domain.tags([name])
        }
        self._owned = {name: self.domain.owns(work.nodes) for name, work in self._works.items()}
        domain = self.domain
        head, w = fd.TrialFunction(domain.component_space), fd.TestFunction(domain.velocity_space)
        self._loads = {
            name: product(constant_matrix(head * fd.dot(domain.normal, w) * domain.ds([name])))
            for name in self._works
        }

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return isinstance(flow.hydrostatics.rest, list) and not flow.case.exact

    def _with(self, change: np.ndarray | None = None) -> Any:
        """The load, with the scalars changed by so much."""
        flow, domain, load = self.flow, self.domain, 0
        for name, work in self._works.items():
            rows, places = self._owned[name]
            where = domain.mesh.points[domain.nodes[rows]], float(flow.time)
            scalars = flow.expressions.named_at(rows)
            if change is not None:
                scalars = flow.expressions.named(
                    flow.expressions.nodal_scalars()[rows] + change[rows]
                )
            force, head = np.zeros((len(work.nodes), domain.dimension)), np.zeros(len(domain.nodes))
            for axis, part in zip(
                range(domain.dimension), flow.hydrostatics.rest or (), strict=False
            ):
                force[places, axis] = at_points(part, *where, scalars)
            head[rows] = work(domain.total(force))[places]
            load += self._loads[name](head).reshape(-1, domain.components)
        return load

    def follow_wind(self) -> None:
        self._load = self._with()

    def load(self) -> np.ndarray | float:
        return self._load

    def responds(self, with_scalars: bool) -> bool:
        return with_scalars and self.case.force_feels_scalars and bool(self._works)

    def response(self, velocity: np.ndarray, scalars: np.ndarray | None) -> np.ndarray | float:
        assert scalars is not None
        sizes = np.array(
            [self.domain.largest(c) or 1 for c in self.flow.expressions.nodal_scalars().T]
        )
        nudge = NUDGE / (self.domain.largest(scalars / sizes) or 1)
        return (self._with(nudge * scalars) - self._with(-nudge * scalars)) / (2 * nudge)
