"""The bob's torque, and the flow curve's point that a rheometer would make of it."""

from pathlib import Path

import numpy as np

import varvisc

BOB, CUP, DEPTH, RATE = 0.0125, 0.015, 0.0375, 2 * 2 * np.pi / 60  # as in case.yaml
END_CORRECTION = 1.1  # ISO 3219's, for the torque on the end of its standard bob

torque = -varvisc.solve(Path(__file__).with_name("case.yaml"))["torque"].sel(axis="x").item()
# ISO 3219 takes both in the middle of the gap, as if the fluid were Newtonian.
ratio = (CUP / BOB) ** 2
shear_rate = RATE * (ratio + 1) / (ratio - 1)
per_torque = (ratio + 1) / (2 * ratio) / (2 * np.pi * DEPTH * BOB**2 * END_CORRECTION)
true_stress = 50 + 2 * shear_rate

print(f"torque: {1e3 * torque:.3f} mN m; the formula expects {1e3 * true_stress / per_torque:.3f}")
print(f"stress at {shear_rate:.2f}/s: {per_torque * torque:.1f} Pa shown, {true_stress:.1f} true")
