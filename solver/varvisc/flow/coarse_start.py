"""A first guess at a large steady flow: the flow on a coarser mesh.

Continuation and Newton's first, wild steps are then made where they are cheap. The mesh is the one
that the errors are estimated with, so that one solve serves both.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from varvisc.case.model import Case
from varvisc.errors import InputError, RunError
from varvisc.flow.second_solve import (
    OtherMesh,
    SecondSolve,
    carried_over,
    case_unknowns,
    coarser,
    takes_a_finer,
)
from varvisc.mesh.hierarchy import coarsen
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.outlets import with_outlets_settled
from varvisc.runtime import on_root, on_root_alone

log = logging.getLogger(__name__)

# Below this many unknowns, setting up another mesh costs more than the steps that it saves.
WORTHWHILE_FROM = 20_000

Solve = Callable[[SecondSolve | None, "CoarseStart"], xr.Dataset]
"""Collective. Only rank 0 has the task, which has a coarse start of its own."""


class CoarseStart:
    """Every method is collective. Only rank 0 has the meshes, and more than an empty run."""

    def __init__(
        self, case: Case, mesh: Mesh | None, comm: Any, other: OtherMesh | None = None
    ) -> None:
        self._case, self._mesh, self._comm, self._is_tried = case, mesh, comm, False
        self.other = other
        """The coarser mesh, once it has been made."""
        self.run: xr.Dataset | None = None
        """On that mesh, once a steady flow has been found there."""

    def finds_a_flow(self, solve: Solve, is_stuck: bool) -> bool:
        """It tries once, where that pays. Newton's method `is_stuck` if it has failed from rest."""
        case, mesh, comm = self._case, self._mesh, self._comm
        if self._is_tried or not on_root(comm, lambda: mesh and _pays(case, mesh, is_stuck)):
            return False
        self._is_tried = True
        try:
            self.other = other = on_root_alone(
                comm, lambda: self.other or (coarser(case, mesh) if mesh else None)
            )
            if other:
                log.info("starting from a coarser mesh, of %s unknowns", f"{other.mesh.unknowns:,}")
            task = on_root_alone(comm, lambda: other and with_outlets_settled(*other[:2]))
            alone = other and other.case.model_copy(update={"error_estimate": "indicator"})
            its_own = CoarseStart(comm.bcast(alone), other and other.mesh, comm)
            self.run = solve(SecondSolve(*task, None) if task else None, its_own)
        except (InputError, RunError) as error:
            log.info("starting from rest, as a coarser mesh gave no flow: %s", error)
        return self.run is not None

    def guess(self) -> np.ndarray | None:
        """That flow's state at the nodes of the finer mesh."""
        if not (self.run and self.other and self._mesh):
            return None
        return carried_over(self.run, self.other.mesh, self._mesh)


def _pays(case: Case, mesh: Mesh, is_stuck: bool) -> bool:
    """To generate a mesh for this alone costs about as much as it saves, unless it spares
    continuation."""
    is_linear = not (case.inertia or case.viscosity.depends_on_shear or case.polymer)
    # Such scalars may have several steady states, among which the way from rest chooses.
    if case_unknowns(case, mesh) < WORTHWHILE_FROM or is_linear or case.feels_scalars:
        return False
    if coarsen(mesh):
        return True
    is_estimated = not case.exact and case.error_estimate != "indicator"
    is_needed_anyway = is_estimated and not takes_a_finer(case, mesh, xr.Dataset())
    return bool(case.mesh.has_geometry or case.mesh.refine) and (is_needed_anyway or is_stuck)
