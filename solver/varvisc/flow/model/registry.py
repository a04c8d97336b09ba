"""The terms of the momentum equation. Each says itself whether a case needs it."""

from varvisc.flow.model.elastic import ElasticOutlets, ElasticStress, GradientJumps
from varvisc.flow.model.entering import EnteringFlow
from varvisc.flow.model.friction import Friction
from varvisc.flow.model.inertia import BodyForce, Inertia
from varvisc.flow.model.openings import Openings, Tractions
from varvisc.flow.model.outlet_head import OutletHead
from varvisc.flow.model.stabilisation import GradDiv, Streamline
from varvisc.flow.model.term import Term
from varvisc.flow.model.viscosity_gradient import ViscosityGradient
from varvisc.flow.model.viscous import BoundaryStress, ViscousStress

TERMS: list[type[Term]] = [
    Inertia,
    BodyForce,
    ViscousStress,
    ViscosityGradient,
    GradDiv,
    Streamline,
    BoundaryStress,
    Friction,
    Openings,
    OutletHead,
    Tractions,
    EnteringFlow,
    ElasticStress,
    GradientJumps,
    ElasticOutlets,
]
