"""The checks that every run makes of itself, in the order of their warnings."""

from varvisc.flow.observe.checks import balance, law, openings, scalars, stepping
from varvisc.flow.observe.checks.check import Check

CHECKS: list[type[Check]] = [
    stepping.Oscillation,
    balance.Speed,
    balance.Energy,
    balance.Mass,
    balance.Promised,
    balance.Power,
    stepping.Lag,
    stepping.EarlyLag,
    balance.Convection,
    openings.Backflow,
    openings.Untuned,
    openings.OwnFlow,
    openings.Plug,
    law.MeasuredRange,
    law.FallingStress,
    law.Negative,
    law.SlowShear,
    law.Regularisation,
    law.Solid,
    law.Creep,
    law.Front,
    law.Plateau,
    scalars.Bounds,
    scalars.Balance,
    stepping.Amplified,
    stepping.Unsettled,
    stepping.Unrepeated,
]
