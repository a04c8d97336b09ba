"""The terms of the momentum equation. Each says itself whether a case needs it."""

from varvisc.flow.equations.entering import EnteringFlow
from varvisc.flow.equations.friction import Friction
from varvisc.flow.equations.inertia import BodyForce, Centrifugal, Inertia
from varvisc.flow.equations.outlet_head import OutletHead
from varvisc.flow.equations.outlets import Outlets, Tractions
from varvisc.flow.equations.stabilisation import GradDiv, Streamline
from varvisc.flow.equations.term import Term
from varvisc.flow.equations.viscosity_gradient import ViscosityGradient
from varvisc.flow.equations.viscous import BoundaryStress, ViscousStress

TERMS: list[type[Term]] = [
    Inertia,
    BodyForce,
    Centrifugal,
    ViscousStress,
    ViscosityGradient,
    GradDiv,
    Streamline,
    BoundaryStress,
    Friction,
    Outlets,
    OutletHead,
    Tractions,
    EnteringFlow,
]
