"""What can go wrong in a run without stopping it."""

from enum import Enum


class Fault(Enum):
    OSCILLATION = "oscillation"
    LAG = "lag"
    CONVECTION = "convection"
    SPEED = "speed"
    ENERGY = "energy"
    BACKFLOW = "backflow"
    OUTLET = "outlet"
    PLUG = "plug"
    MASS = "mass"
    LAW = "law"
    RANGE = "range"
    UNSETTLED = "unsettled"
