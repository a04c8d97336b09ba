"""A first guess at a steady flow on a refined mesh: the flow on the mesh that it came from.

Continuation and Newton's first, wild steps are then made where they are cheap.
"""

import logging
from contextlib import closing

from varvisc.case.model import Case
from varvisc.errors import DivergedError, InputError
from varvisc.flow.algebra import PetscObjects
from varvisc.flow.model.equations import Equations
from varvisc.flow.solve.problems import Fields
from varvisc.flow.space.domain import Domain
from varvisc.flow.time.steady import Steady
from varvisc.flow.time.stepper import Stepper
from varvisc.flow.timing import Stopwatch

log = logging.getLogger(__name__)

# Below this many unknowns, setting up another mesh costs more than the steps that it saves.
WORTHWHILE_FROM = 20_000


def coarse_start(case: Case, domain: Domain, stabilised: bool) -> Fields | None:
    """None if there is no coarser mesh, or no steady flow on it."""
    if (
        case.species
        or domain.unknowns < WORTHWHILE_FROM
        or not domain.comm.bcast(bool(domain.coarser))
    ):
        return None
    coarser = domain.coarser
    coarse = Domain(case, coarser.mesh if coarser else None, domain.comm)
    log.info("starting from a coarser mesh, of %s unknowns", f"{coarse.unknowns:,}")
    try:
        velocity, pressure = _steady_flow(case, coarse, stabilised)
    except (DivergedError, InputError) as error:
        log.info("that mesh is too coarse, so starting from rest: %s", error)
        return None
    velocity, pressure = coarse.gather(velocity), coarse.gather(pressure, coarse.vertices)
    if coarser:
        velocity = coarser.prolongation @ velocity
        pressure = coarser.prolongation @ (coarser.mesh.vertices_to_nodes @ pressure)
    return [domain.scatter(velocity), domain.scatter(pressure, domain.vertices)]


def _steady_flow(case: Case, domain: Domain, stabilised: bool) -> Fields:
    equations, stopwatch = Equations(case, domain, True, stabilised), Stopwatch()
    with closing(PetscObjects()) as petsc:
        scheme = Steady(equations, stopwatch, petsc)
        scheme.guess = coarse_start(case, domain, stabilised)
        stepper = Stepper(equations, scheme, stopwatch)
        stepper.start()
        stepper.advance()
    return [equations.u.values, equations.p.values]
