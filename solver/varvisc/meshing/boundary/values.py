"""The velocity that a case's conditions give, and the directions that they leave free."""

from functools import cached_property

import numpy as np

from varvisc.case.boundaries import History, Holds, Inflow, Velocity
from varvisc.case.model import Case
from varvisc.errors import about
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.boundary.inlet import inflow_velocity
from varvisc.meshing.boundary.periodic import twins
from varvisc.meshing.boundary.section import Section
from varvisc.meshing.ends import SHARP_ANGLE
from varvisc.meshing.groups import smooth_patches

FLATNESS = 1e-3  # radians


class MeshPatch:
    """One boundary of a mesh, as its condition sees it."""

    def __init__(self, case: Case, mesh: Mesh, name: str) -> None:
        self._case, self._mesh, self._name = case, mesh, name
        self.nodes = mesh.nodes_of([name])
        self.points = mesh.points[self.nodes]
        self.exact_velocity = case.exact.velocity if case.exact else []
        self.is_axisymmetric = mesh.axisymmetric

    @property
    def flux_weights(self) -> np.ndarray:
        return self._mesh.flux_weights(self._name)[self.nodes]

    @property
    def is_planar(self) -> bool:
        """Several planes may share a name, if they meet at sharp edges or not at all."""
        facets = self._mesh.facets_of([self._name])
        normals, patch = self._mesh.facet_normals[facets], smooth_patches(self._mesh)[facets]
        _, first, place = np.unique(patch, return_index=True, return_inverse=True)
        return bool(np.abs(normals - normals[first[place]]).max(initial=0) < FLATNESS)

    @property
    def is_axis(self) -> bool:
        return self._mesh.axisymmetric and not self.points[:, 1].any()

    def inflow(self, condition: Inflow) -> History:
        return inflow_velocity(self._case, Section(self._case, self._mesh, self._name), condition)


class BoundaryVelocity:
    def __init__(self, case: Case, mesh: Mesh) -> None:
        self._mesh, self._patches = mesh, case.patches
        patches = self._patches
        # Where two meet, the later one holds: inflows, then given velocities, then walls.
        self.names = sorted(
            case.holding(Holds.ALL), key=lambda n: (patches[n].is_wall, not patches[n].signals())
        )
        self.nodes = mesh.nodes_of(self.names)
        self._components = case.components(mesh.dimension)
        self._is_on_the_axis = mesh.axisymmetric & (mesh.points[self.nodes, 1] == 0)
        self._parts: list[tuple[np.ndarray, History]] = []
        self._fluxes: dict[int, np.ndarray] = {}
        """The flux weights of each part whose rim a wall takes."""
        on_walls = mesh.nodes_of(n for n in self.names if patches[n].is_wall)
        self._is_on_a_wall = np.isin(self.nodes, on_walls)
        for name in self.names:
            patch = MeshPatch(case, mesh, name)
            with about(f"boundaries.{name}"):
                self._parts.append(
                    (np.searchsorted(self.nodes, patch.nodes), patches[name].velocity(patch))
                )
            if isinstance(patches[name], Velocity) and np.isin(patch.nodes, on_walls).any():
                self._fluxes[len(self._parts) - 1] = mesh.flux_weights(name)[patch.nodes]

    @cached_property
    def _inwards(self) -> np.ndarray:
        return -np.sum([self._mesh.flux_weights(n)[self.nodes] for n in self._patches], axis=0)

    def inflow(self, time: float) -> float:
        """The net flow that they bring in."""
        return float(np.vdot(self.at(time)[:, : self._mesh.dimension], self._inwards))

    def at(self, time: float) -> np.ndarray:
        """The velocity at `nodes`."""
        values = np.zeros((len(self.nodes), self._components))
        for index, (rows, values_at) in enumerate(self._parts):
            values[rows] = padded(values_at(time), self._components)
            if (weights := self._fluxes.get(index)) is not None:
                across = values[rows, : weights.shape[1]]
                factors = _making_up(across, weights, self._is_on_a_wall[rows])
                values[rows, : weights.shape[1]] = factors * across
        values[self._is_on_the_axis, 2:] = 0
        return values


def padded(vectors: np.ndarray, components: int) -> np.ndarray:
    """With zeros for the components that these (point, component) lack."""
    if vectors.shape[1] == components:
        return vectors
    return np.pad(vectors, ((0, 0), (0, components - vectors.shape[1])))


def _making_up(values: np.ndarray, weights: np.ndarray, is_rim: np.ndarray) -> np.ndarray:
    """Factors by which the nodes inside carry the flow that the rim would have carried."""
    fluxes = np.vecdot(values, weights)
    inside = np.abs(fluxes[~is_rim]).sum()
    sliding = np.linalg.norm(values, axis=1) @ np.linalg.norm(weights, axis=1)
    if not inside > FLATNESS * sliding:  # a lid carries none
        return np.ones(1)
    return 1 + np.sign(fluxes)[:, None] * fluxes[is_rim].sum() / inside


def slip_projectors(case: Case, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The nodes at which the fluid slides, and for each the projector on its free directions.

    The normal at a node is ∫ φ n, which lets no fluid through a faceted wall and does not lock it
    (Engelman, Sani and Gresho, 1982). At a sharp edge both sides' normals are held.
    """
    facets, dimension = mesh.facets_of(case.holding(Holds.NORMAL)), mesh.dimension
    original = twins(case, mesh).originals  # periodic copies of a node have one normal between them
    nodes, local = np.unique(original[mesh.facets[facets]], return_inverse=True)
    local = local.reshape(len(facets), mesh.facets.shape[1])
    shape, normals = mesh.facet_quadrature(facets)
    plane = np.broadcast_to(mesh.facet_normals[facets, None], (*local.shape, dimension))
    moments = np.einsum("qn,fqi->fni", shape, normals)
    # A triangle's vertices carry no flux, and nor does the axis: they take the facets' normals.
    areas = mesh.facet_areas(facets)[:, None, None]
    carries = (moments * plane).sum(axis=-1, keepdims=True) > 0.1 * areas
    weighted = np.where(carries, moments, plane * (areas / 6 + 1e-30))
    mean, spread = np.zeros((len(nodes), dimension)), np.zeros((len(nodes), dimension, dimension))
    np.add.at(mean, local, weighted)
    np.add.at(spread, local, plane[..., :, None] * plane[..., None, :])
    sizes, directions = np.linalg.eigh(spread)
    held = sizes > np.tan(SHARP_ANGLE / 2) ** 2 * sizes[:, -1:]
    # At the tip of a thin plate the two sides' normals cancel.
    length = np.linalg.norm(mean, axis=1)
    total = np.bincount(local.ravel(), np.linalg.norm(weighted, axis=-1).ravel())
    smooth = (held.sum(axis=1) == 1) & (length > total / 2)
    directions[smooth, :, -1] = mean[smooth] / length[smooth, None]
    directions *= held[:, None, :]
    projectors = np.tile(np.eye(case.components(dimension)), (len(nodes), 1, 1))
    projectors[:, :dimension, :dimension] -= directions @ directions.swapaxes(1, 2)
    projectors[mesh.axisymmetric & (mesh.points[nodes, 1] == 0), 2:] = 0  # the axis cannot turn
    sliding = np.flatnonzero(np.isin(original, nodes))
    return sliding, projectors[np.searchsorted(nodes, original[sliding])]
