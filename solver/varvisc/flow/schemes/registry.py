"""The class of each scheme that case/time.py names."""

from varvisc.flow.schemes.coupled import Coupled
from varvisc.flow.schemes.implicit import Implicit
from varvisc.flow.schemes.pressure_correction import PressureCorrection
from varvisc.flow.schemes.scheme import Scheme
from varvisc.flow.schemes.steady import Steady

CLASSES: dict[str, type[Scheme]] = {
    "coupled": Coupled,
    "implicit": Implicit,
    "pressure_correction": PressureCorrection,
    "steady": Steady,
}
