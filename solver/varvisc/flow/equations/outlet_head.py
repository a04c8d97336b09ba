"""The pressure across an outlet, where the body force varies from place to place."""

from typing import Any

import firedrake as fd
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import factorized

from varvisc.case.boundaries import Outflow
from varvisc.flow.equations.flow import Flow
from varvisc.flow.equations.term import Term
from varvisc.mesh.mesh import Mesh
from varvisc.tables.formula import at_points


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
        self._heads = {name: fd.Function(self.domain.component_space) for name in self._works}

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return isinstance(flow.hydrostatics.rest, list) and not flow.case.exact

    def follow_wind(self) -> None:
        flow, domain = self.flow, self.domain
        for name, work in self._works.items():
            rows, places = self._owned[name]
            where = domain.mesh.points[domain.nodes[rows]], float(flow.time)
            scalars = flow.expressions.named_at(rows)
            force = np.zeros((len(work.nodes), domain.dimension))
            for axis, part in enumerate(flow.hydrostatics.rest or ()):
                force[places, axis] = at_points(part, *where, scalars)
            self._heads[name].dat.data[rows] = work(domain.total(force))[places]

    def source(self, w: Any) -> Any:
        through = fd.dot(self.domain.normal, w)
        return sum(-head * through * self.domain.ds([name]) for name, head in self._heads.items())
