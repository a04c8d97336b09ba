"""Whether the steady flow that a run has ended on could be seen in an experiment."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from varvisc.case.time import Steady as NoTime
from varvisc.errors import DivergedError
from varvisc.flow.algebra import PetscObjects
from varvisc.flow.equations.equations import Equations
from varvisc.flow.monitors.audit import Audit
from varvisc.flow.monitors.stability import MAY_BE_UNSTABLE_FROM, leading_eigenvalue
from varvisc.flow.schemes.steady import Steady
from varvisc.flow.schemes.stepper import Stepper
from varvisc.flow.timing import Stopwatch


class Verdict(NamedTuple):
    growth_rate: float = np.nan
    warning: str = ""
    note: str = ""


def stability_of(stepper: Stepper, audit: Audit) -> Verdict:
    flow, scheme, domain = stepper.equations, stepper.scheme, stepper.equations.domain
    if isinstance(scheme, Steady) and scheme.coupling and scheme.coupling.feeds_back():
        return Verdict(
            warning="this steady state is unstable: a small disturbance of the scalars changes the "
            "flow so that it grows; start from an 'initial' that is not symmetric"
        )
    if flow.case.feels_scalars:
        return Verdict(
            note="the flow's stability to oscillations was not checked, as it follows scalars"
        )
    if not stepper.speed or flow.case.imposes_pressure or not flow.case.inertia:
        return Verdict()
    mesh = domain.mesh
    diameter = 4 * domain.volume / mesh.facet_areas(np.arange(len(mesh.facets))).sum()
    swift = domain.comm.bcast(
        bool(stepper.speed * diameter > MAY_BE_UNSTABLE_FROM * audit.viscosity)
    )
    if not (swift or isinstance(scheme, Steady)):
        return Verdict()
    with closing(PetscObjects()) as petsc:
        equations = flow
        if not isinstance(scheme, Steady):
            equations = Equations(
                flow.case.model_copy(update={"time": NoTime()}), domain, True, flow.stabilised
            )
            equations.clock.hold(flow.clock.time)
            equations.begin_step()
            equations.velocity.dat.data_wo[:] = flow.velocities[0]
            scheme = Steady(equations, Stopwatch(), petsc)
        if not scheme.newton.linear.can_factorise:
            note = "the flow's stability was not checked, as that would cost more than solving it"
            return Verdict(note=note * swift)
        try:
            rate = leading_eigenvalue(equations, scheme.newton, swift)
        except DivergedError as error:
            return Verdict(note=f"the flow's stability could not be checked: {error}")
    if not rate.real > 0:
        return Verdict(rate.real)
    how = f"oscillates with a period of {2 * np.pi / abs(rate.imag):.3g} and " if rate.imag else ""
    return Verdict(
        rate.real,
        f"this steady flow is unstable: a small disturbance {how}doubles in a time of "
        f"{np.log(2) / rate.real:.3g}, so a real flow would leave it; step in time from a start "
        "that is not symmetric",
    )
