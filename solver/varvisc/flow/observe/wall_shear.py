"""The tangential stress of the fluid on the walls' vertices, and its averages in time."""

import firedrake as fd
import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from varvisc.flow.algebra import vector_assembler
from varvisc.flow.model.equations import Equations
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.boundary.values import padded

# A weighted mean rounds a peak off. Taking back half of one more blur undoes that to fourth order.
SHARPENING = 0.5


class WallShear:
    """Each vertex has the mean of the stress round it, weighted by its linear basis function.
    Every rank has the whole wall."""

    def __init__(self, equations: Equations) -> None:
        self._equations, domain, case = equations, equations.domain, equations.case
        mesh = domain.mesh
        facets, nodes = mesh.facets_of(case.walls), mesh.nodes_of(case.walls)
        self.vertices = nodes[nodes < mesh.vertex_count]
        self._rows, places = domain.owns(nodes)
        hats = mesh.vertices_to_nodes[nodes][:, self.vertices].T.tocsr()
        self._hats = hats[:, places]
        shape, normals = mesh.facet_quadrature(facets)
        moments = np.zeros((len(mesh.points), mesh.dimension + 1))
        both = np.dstack([normals, np.linalg.norm(normals, axis=-1)])
        np.add.at(moments, mesh.facets[facets], np.einsum("qn,fqi->fni", shape, both))
        moments = hats @ moments[nodes]
        self.areas = moments[:, -1]
        # Its length is below 1 where the wall turns, and 0 at the tip of a thin plate.
        self._normals = padded(moments[:, :-1] / self.areas[:, None], domain.components)
        self._blur = (
            diags_array(1 / self.areas) @ _mass(mesh, facets)[self.vertices][:, self.vertices]
        )
        self._by_gradients = False
        self.now = self.from_gradients = np.zeros((len(self.vertices), domain.components))
        self._sums = np.zeros((len(self.vertices), self.now.shape[1] + 1))
        """Of the vector and of its magnitude, over the time `span`."""
        self.span = 0.0
        if len(facets):
            u, n = equations.velocity, domain.normal
            nu = equations.expressions.viscosity(u, equations.time)
            stress = -domain.traction(equations.stress.viscous(u, nu) + equations.stress.elastic)
            test = fd.TestFunction(domain.velocity_space)
            form = fd.inner(stress - fd.dot(stress, n) * n, test) * domain.ds(case.walls)
            self._moments = vector_assembler(form)

    def _means(self, moments: np.ndarray) -> np.ndarray:
        sums = self._equations.domain.total(self._hats @ moments[self._rows])
        return self._equations.case.rho * sums / self.areas[:, None]

    def update(self, defects: np.ndarray) -> None:
        if not len(self.vertices):
            return
        self.now = self.from_gradients = self._means(self._moments())
        if not self._by_gradients:
            missed = self._means(defects)
            unit = self._normals / np.linalg.norm(self._normals, axis=1)[:, None].clip(1e-30)
            self.now = self.from_gradients - missed + np.vecdot(missed, unit)[:, None] * unit
            self.now = self.now + SHARPENING * (self.now - self._blur @ self.now)

    def accumulate(self, duration: float, before: np.ndarray) -> None:
        for stress in (before, self.now):
            self._sums += duration / 2 * np.column_stack([stress, np.linalg.norm(stress, axis=1)])
        self.span += duration

    def forget(self) -> None:
        self._sums, self.span = np.zeros_like(self._sums), 0.0

    @property
    def averaged_from(self) -> float:
        """NaN if nothing has been averaged."""
        equations = self._equations
        if not self.span:
            return np.nan
        if equations.case.time.until:
            period = equations.schedule.span
            return equations.clock.time - max(round(self.span / period), 1) * period
        return equations.case.output.average_from

    def results(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        vector, magnitude = self.now, np.linalg.norm(self.now, axis=1)
        if self.span:  # or else the flow is steady
            vector, magnitude = self._sums[:, :-1] / self.span, self._sums[:, -1] / self.span
        alignment = np.divide(
            np.linalg.norm(vector, axis=1), magnitude, np.ones_like(magnitude), where=magnitude > 0
        )
        return {
            "wall_shear_stress": (("wall_node", "component"), self.now),
            "mean_wall_shear_stress": (("wall_node", "component"), vector),
            "time_averaged_wall_shear": (("wall_node",), magnitude),
            "oscillatory_shear_index": (("wall_node",), (1 - alignment.clip(max=1)) / 2),
        }

    def state(self) -> dict[str, np.ndarray]:
        return {
            "wall_now": np.array([self.now, self.from_gradients]),
            "wall_sums": self._sums,
            "wall_span": np.array(self.span),
            "wall_by_gradients": np.array(self._by_gradients),
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._sums, self.span = state["wall_sums"].copy(), float(state["wall_span"])
        self.now, self.from_gradients = state.get("wall_now", [self.now] * 2)
        self._by_gradients = bool(state["wall_by_gradients"])


def _mass(mesh: Mesh, facets: np.ndarray) -> csr_array:
    """Of the linear functions on these facets."""
    shape, normals = mesh.facet_quadrature(facets)
    hats, corners = shape @ mesh.element.facet.from_vertices, mesh.facets[facets, : mesh.dimension]
    local = np.einsum("fq,qa,qb->fab", np.linalg.norm(normals, axis=-1), hats, hats)
    rows, columns = np.broadcast_arrays(corners[:, :, None], corners[:, None, :])
    size = (mesh.vertex_count,) * 2
    return coo_array((local.ravel(), (rows.ravel(), columns.ravel())), size).tocsr()
