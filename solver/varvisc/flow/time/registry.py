"""The class of each scheme that case/time.py names."""

from varvisc.flow.time.coupled import Coupled
from varvisc.flow.time.implicit import Implicit
from varvisc.flow.time.pressure_correction import PressureCorrection
from varvisc.flow.time.scheme import Scheme
from varvisc.flow.time.steady import Steady

CLASSES: dict[str, type[Scheme]] = {
    "coupled": Coupled,
    "implicit": Implicit,
    "pressure_correction": PressureCorrection,
    "steady": Steady,
}
