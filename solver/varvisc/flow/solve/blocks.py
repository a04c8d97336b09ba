"""The blocks of a system beyond the velocity's and the pressure's."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from scipy.sparse import csr_array

from varvisc.flow.algebra import MatrixAssembler, from_scipy, scale_rows
from varvisc.flow.model.equations import Equations
from varvisc.flow.model.transport import Transport
from varvisc.flow.solve.polymer_blocks import PolymerCoupling

Blocks = dict[tuple[int, int], Any]
"""Matrices by their row and column among the unknowns."""


class Border:
    """The column and the row of each opening whose load is unknown. Rank 0 has those rows."""

    def __init__(self, equations: Equations) -> None:
        self._openings = openings = equations.openings
        self._domain, chosen = equations.domain, openings.bordering
        self.fluxes = np.array([*map(equations.constraint.project, openings.flux_weights)])
        """Of all the openings, within the constraints."""
        self._lengths = np.sqrt(self._domain.total(np.vecdot(self.fluxes, self.fluxes)))[chosen]
        self._count = count = openings.unknown.values.size
        column, means = (self._column(rows[chosen]) for rows in (self.fluxes, openings.free_means))
        corner = self._column(np.eye(len(chosen))[:, :count])
        self._plain = [column.transpose(PETSc.Mat()), means.transpose(PETSc.Mat()), corner]
        self.blocks = {(0, 2): column} | {(2, j): row.copy() for j, row in enumerate(self._plain)}

    def _column(self, rows: np.ndarray) -> Any:
        sizes = (rows.shape[1], None), (self._count, None)
        return from_scipy(csr_array(rows.T), sizes, self._domain.geometry.comm)

    def update(self, stiffness: float) -> np.ndarray:
        """Returns the weights of this rank's rows. `stiffness` is a typical diagonal of A."""
        openings, chosen = self._openings, self._openings.bordering
        (a, b, _), is_free = openings.coefficients()[:, chosen], openings.is_free[chosen]
        weights = 1 / (a / self._lengths + b * self._lengths / stiffness)
        self.factors = weights * np.array([-b, a * is_free, a * ~is_free])
        """On each one's flow rate, mean pressure and load."""
        for j, (plain, factors) in enumerate(zip(self._plain, self.factors, strict=True)):
            plain.copy(self.blocks[2, j], PETSc.Mat.Structure.SAME)
            scale_rows(self.blocks[2, j], factors[: self._count])
        return weights[: self._count]


class ScalarBlock:
    """T, within the constraints."""

    def __init__(self, transport: Transport, is_exact: bool) -> None:
        """A linear step is not exact: it takes c − Ic from the extrapolated scalars."""
        self._transport, self._jacobian = transport, MatrixAssembler(transport.jacobian(), [])
        self._with_excess = (
            MatrixAssembler(transport.change_with_excess(), []) if is_exact else None
        )
        self._excess = None
        self.matrix: Any = None

    def update(self) -> Any:
        transport, jacobian = self._transport, self._jacobian.assemble()
        if self._with_excess:
            self._excess = self._with_excess.assemble().matMult(
                transport.excess_matrix, self._excess
            )
            self._excess.axpy(1, jacobian, PETSc.Mat.Structure.SUBSET)
            jacobian = self._excess
        self.matrix = transport.constraint.restricted(jacobian, self.matrix)
        return self.matrix


class ScalarCoupling:
    """C, D and T, for a flow that follows its scalars."""

    def __init__(self, equations: Equations, polymer: PolymerCoupling | None) -> None:
        assert equations.transport is not None
        self._equations, self._transport, self._polymer = equations, equations.transport, polymer
        self._place, self.blocks = len(equations.unknowns) - 1, Blocks()
        self._own = ScalarBlock(self._transport, is_exact=True)

    @cached_property
    def _across(self) -> list[tuple[tuple[int, int], Any, MatrixAssembler, Any]]:
        equations, transport, last = self._equations, self._transport, self._place
        u, c = (fd.TrialFunction(f.function_space()) for f in (equations.velocity, transport.field))
        flow, carried = equations.constraint.matrix, transport.constraint.matrix
        return [
            ((0, last), flow, MatrixAssembler(equations.change_with_scalars(c), []), carried),
            ((last, 0), carried, MatrixAssembler(transport.change_with_velocity(u), []), flow),
        ]

    def update(self, typical: float) -> np.ndarray:
        """Returns each scalar's weight, with which an error as large as its range leaves about that
        `typical` residual at a node."""
        domain, last, scales = self._equations.domain, self._place, self._transport.unknown.scales()
        self._equations.viscosity.update_sensitivities(scales)
        self.blocks[last, last] = own = self._own.update()
        for place, left, assembler, right in self._across:
            self.blocks[place] = left.matMatMult(
                assembler.assemble(), right, self.blocks.get(place)
            )
        if polymer := self._polymer:
            carried, down, up = (
                self._transport.constraint.matrix,
                (polymer.place, last),
                (last, polymer.place),
            )
            if shifting := polymer.change_with_scalars(scales):
                self.blocks[down] = shifting.matMult(carried, self.blocks.get(down))
            if polymer.heating:
                self.blocks[up] = carried.matMatMult(
                    polymer.heating.assemble(), polymer.stress, self.blocks.get(up)
                )
        diagonal = np.abs(own.getDiagonal().array_r).reshape(-1, len(scales)).sum(axis=0)
        weights = typical * domain.node_count / (domain.total(diagonal) * scales)
        weights = 10 ** np.round(np.log10(weights))  # so that old factors still fit
        for (row, _), block in self.blocks.items():
            if row == last:
                scale_rows(block, np.tile(weights, len(domain.nodes)))
        return weights
