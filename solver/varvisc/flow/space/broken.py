"""Polynomials that may jump between cells, and that hold ∇u.

Values are flat, as Firedrake stores them; or (cell, node, …) in the cells that this rank owns; or
(…, cell, point) at the points of a quadrature rule.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from FIAT import create_quadrature, ufc_cell

from varvisc.flow.algebra import MatrixAssembler
from varvisc.flow.space.domain import Domain
from varvisc.mesh.topology import match_rows, sides_of

# By dimension. Quadratics would do better in 3D too, but have ten nodes in a cell.
DEGREES = {2: 2, 3: 1}


class Traces(NamedTuple):
    """The owned values that lie on some facets of the boundary."""

    rows: np.ndarray
    """Among all that this rank owns."""
    facets: np.ndarray
    places: np.ndarray
    """Among each facet's nodes."""


class Broken:
    def __init__(self, domain: Domain) -> None:
        self._domain, element = domain, domain.mesh.element
        family = "DG" if element.simplex else "DQ"
        self.degree = degree = DEGREES[domain.dimension]
        self._element = fd.FiniteElement(
            family, domain.geometry.ufl_cell(), degree, variant="equispaced"
        )
        self.space = fd.FunctionSpace(domain.geometry, self._element)
        ours, quadratic = (
            space.finat_element.fiat_equivalent for space in (self.space, domain.component_space)
        )

        def values(of: Any, points: Any) -> np.ndarray:
            return np.asarray(of.tabulate(0, points)[(0,) * domain.dimension].T)

        rule = create_quadrature(ufc_cell(element.name), 2 * degree + 1)
        self.shape, self._quadratic_shape = (
            values(e, rule.get_points()) for e in (ours, quadratic)
        )
        moments = self.shape.T * rule.get_weights()
        self._projection = np.linalg.solve(moments @ self.shape, moments)
        nodes = [next(iter(node.get_point_dict())) for node in quadratic.dual_basis()]
        self._at_nodes = values(ours, nodes)
        self.cell_nodes = domain.component_space.cell_node_map().values
        """Each cell's rows in a quadratic field."""
        self.node_rows = self.cell_nodes[:, self._at_nodes.argmax(axis=0)]
        """The one of those at which each value lies."""
        self.cell_count, self.width = self.node_rows.shape
        self._own = self.space.cell_node_map().values
        self._order = self._own.argsort(axis=None)
        self.first_row = domain.comm.exscan(self.node_rows.size) or 0
        """Among those of all ranks."""

    def field(self, count: int) -> Any:
        return fd.Function(fd.VectorFunctionSpace(self._domain.geometry, self._element, dim=count))

    def in_cells(self, flat: np.ndarray) -> np.ndarray:
        return np.asarray(flat[self._own])

    def flat(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values.reshape(-1, *values.shape[2:])[self._order])

    def located(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell and the node of some flat values."""
        return np.divmod(self._order[rows], self.width)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Of the owned values, the same on any number of ranks."""
        domain = self._domain
        nodes, cells = domain.known_nodes[self.node_rows], domain.mesh.cells[domain.cells]
        places = (nodes[:, :, None] == cells[:, None]).argmax(axis=2)
        return self.flat(self.width * domain.cell_numbers[:, None] + places)

    def at_points(self, values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values, (0, 1), (-2, -1)) @ self.shape.T

    def quadratic_at_points(self, known: np.ndarray) -> np.ndarray:
        """From a field at the nodes that this rank knows."""
        return np.moveaxis(known[self.cell_nodes], (0, 1), (-2, -1)) @ self._quadratic_shape.T

    def projected(self, at_points: np.ndarray) -> np.ndarray:
        return np.moveaxis(at_points @ self._projection.T, (-2, -1), (0, 1))

    def projected_slopes(self, slopes: np.ndarray, is_quadratic: bool = False) -> np.ndarray:
        """From (a, b, cell, point), the matrix (cell, node, a, node, b) of each cell, whose columns
        are these polynomials' or a quadratic field's."""
        shape = self._quadratic_shape if is_quadratic else self.shape
        pairs = np.einsum("kq,ql->qkl", self._projection, shape)
        return np.tensordot(slopes, pairs, 1).transpose(2, 3, 0, 4, 1)

    def nodal(self, values: np.ndarray) -> np.ndarray:
        """At the owned quadratic nodes: the mean of the cells that meet there."""
        columns = np.dstack([values.reshape(*self.node_rows.shape, -1), 1 + 0 * self.node_rows])
        in_cells = (self._at_nodes @ columns).reshape(self.cell_nodes.size, -1)
        count = len(self._domain.known_nodes)
        sums = [np.bincount(self.cell_nodes.ravel(), column, count) for column in in_cells.T]
        totals = self._domain.summed(np.transpose(sums))
        return (totals[:, :-1] / totals[:, -1:]).reshape(-1, *values.shape[2:])

    def from_nodal(self, owned: np.ndarray) -> np.ndarray:
        known = self._domain.with_halo(owned.reshape(len(owned), -1))
        return known[self.node_rows].reshape(*self.node_rows.shape, *owned.shape[1:])

    def traces(self, names: Iterable[str]) -> Traces:
        domain, mesh = self._domain, self._domain.mesh
        chosen = mesh.facets_of(names)
        sides = sides_of(mesh.element, mesh.cells[domain.cells])
        found = match_rows(sides, mesh.facets[chosen, : mesh.dimension])
        cells, facets = np.flatnonzero(found >= 0) // len(mesh.element.facets), found[found >= 0]
        nodes, facets = domain.known_nodes[self.node_rows[cells]], chosen[facets]
        pair, own, places = np.nonzero(nodes[:, :, None] == mesh.facets[facets][:, None])
        return Traces(self._own[cells[pair], own], facets[pair], places)

    def columns(self, components: int) -> np.ndarray:
        """(cell, column): those of each cell in a matrix on a quadratic field."""
        nodes = self._domain.node_rows[self.cell_nodes].astype(np.int64)
        return (components * nodes[:, :, None] + np.arange(components)).reshape(len(nodes), -1)

    def rows(self, components: int) -> np.ndarray:
        """(cell, node, component): the same on a broken one."""
        nodes = self.first_row + self._own.astype(np.int64)
        return components * nodes[:, :, None] + np.arange(components)


class CellMatrices:
    """Of a bilinear form with a broken test function: each cell's rows, in some of its columns."""

    def __init__(self, broken: Broken, form: Any, columns: np.ndarray) -> None:
        self._assembler, self._columns = MatrixAssembler(form, []), columns
        self._broken = broken
        self._places: np.ndarray | None = None

    def __call__(self) -> np.ndarray:
        """(cell, row, column)"""
        matrix = self._assembler.assemble()
        starts, columns, values = matrix.getValuesCSR()
        if self._places is None:
            firsts = np.arange(len(starts) - 1) * matrix.getSize()[1]
            rows = self._broken.in_cells(firsts.reshape(self._broken.node_rows.size, -1))
            wanted = rows.reshape(len(rows), -1, 1) + self._columns[:, None]
            self._places = np.searchsorted(np.repeat(firsts, np.diff(starts)) + columns, wanted)
        return np.asarray(values[self._places])
