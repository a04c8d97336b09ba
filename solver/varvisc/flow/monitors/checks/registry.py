"""The checks that every run makes of itself, in the order of their warnings."""

from varvisc.flow.monitors.checks import balance, law, openings, scalars, stepping
from varvisc.flow.monitors.checks.check import Check

CHECKS: list[type[Check]] = [
    stepping.Oscillation,
    balance.Speed,
    balance.Energy,
    balance.Mass,
    balance.Promised,
    stepping.Lag,
    stepping.EarlyLag,
    balance.Convection,
    openings.Backflow,
    openings.OwnFlow,
    openings.Plug,
    law.MeasuredRange,
    law.FallingStress,
    law.SlowShear,
    law.Regularisation,
    law.Plateau,
    scalars.Bounds,
    scalars.Inlet,
    stepping.Amplified,
    stepping.Unsettled,
    stepping.Unrepeated,
]
