"""A preconditioner for a flow with a polymer, whose own LU factors would be very large."""

from typing import Any

import numpy as np

from varvisc.flow.algebra import ANY_SCALE, ilu, on_arrays, product
from varvisc.flow.solve.polymer_blocks import PolymerCoupling
from varvisc.flow.solve.system import System

_OF_THE_FLOW = {
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 200,
    **ANY_SCALE,
}
_OF_THE_POLYMER = {"ksp_type": "gmres", "ksp_rtol": 1e-2, "ksp_max_it": 20, **ilu(0)}


class Condensed:
    """The polymer is eliminated cell by cell, which leaves a matrix as sparse as a viscous fluid's.
    That is factorised, and the polymer then follows from the flow."""

    def __init__(self, system: System, polymer: PolymerCoupling) -> None:
        self._system, self._polymer = system, polymer
        self._others = [i for i in range(len(system.unknowns)) if i != polymer.place]
        self._flow, self._own = (
            system.petsc.ksp(system.comm, one) for one in (_OF_THE_FLOW, _OF_THE_POLYMER)
        )
        self._whole: Any = None
        self._stiffness: Any = None

    def update(self) -> None:
        system, place, blocks = self._system, self._polymer.place, self._system.blocks()
        self._stiffness = self._polymer.stiffness().ptap(system.constraint.matrix, self._stiffness)
        kept = {
            (self._others.index(i), self._others.index(j)): block
            for (i, j), block in blocks.items()
            if place not in (i, j)
        }
        kept[0, 0] = stiffened = blocks[0, 0].copy()
        stiffened.axpy(1, self._stiffness)
        if is_first := self._whole is None:
            self._whole = system.monolith(kept, [system.sizes[i] for i in self._others])
        matrices = self._whole.update(kept), blocks[place, place]
        stiffened.destroy()
        for ksp, matrix in zip((self._flow, self._own), matrices, strict=True):
            ksp.setOperators(matrix)
            if is_first:
                ksp.setFromOptions()
            ksp.setUp()
        if is_first:
            self._solve_flow = on_arrays(self._flow.solve, *matrices[0].createVecs())
            self._solve_own = on_arrays(self._own.solve, *matrices[1].createVecs())
            self._pulls = {j: product(b) for (i, j), b in blocks.items() if i == place != j}

    def apply(self, _: Any, x: Any, y: Any) -> None:
        system, place = self._system, self._polymer.place
        given = [part.ravel() for part in system.split(x.array_r)]
        flow = self._solve_flow(np.concatenate([given[i] for i in self._others]))
        found = np.split(flow, np.cumsum([system.sizes[i] for i in self._others])[:-1])
        found.insert(place, given[place])
        found[place] = self._solve_own(
            given[place] - sum(pull(found[j]) for j, pull in self._pulls.items())
        )
        y.array[:] = np.concatenate(found)
