"""The bent vessel: a quarter turn of radius 16 mm, 4 mm wide, with a bulge to 6.4 mm halfway."""

from pathlib import Path
from typing import Any

import meshio
import numpy as np

DENSITY, FLOW_RATE, BEAT = 1060, 3e-6, 0.8
BLOOD = {"law": "carreau", "mu_max": 0.056, "mu_min": 0.00345, "lambda": 3.313, "n": 0.3568}
# The drop and the mean wall shear in pascals, from the finest runs of both programs. They are known
# to 0.4 and 0.2 % in the steady flow, and to 0.7 % in the beat.
REFERENCE = {"steady": (58.5, 2.366), "beat": (141.0, 2.72)}
BEND = 0.016


def wall(along: int = 200, around: int = 128) -> np.ndarray:
    """Points in metres: (along, around, direction)."""
    turn, angle = np.ix_(np.linspace(0, np.pi / 2, along), np.arange(around) * 2 * np.pi / around)
    radius = 0.002 + 0.0012 * np.exp(-(((turn - np.pi / 4) / 0.2) ** 2))
    reach = BEND + radius * np.cos(angle)
    return np.dstack([reach * np.sin(turn), BEND - reach * np.cos(turn), radius * np.sin(angle)])


def triangles(along: int = 200, around: int = 128) -> np.ndarray:
    number = np.arange(along * around).reshape(along, around)
    beside = np.roll(number, -1, axis=1)
    corners = number[:-1], number[1:], beside[1:], beside[:-1]
    return np.dstack([corners[i] for i in (0, 1, 2, 0, 2, 3)]).reshape(-1, 3)


def unrolled(points: np.ndarray) -> np.ndarray:
    """Where points of the wall are on a flat map of it."""
    x, y, z = points.T
    angle = np.arctan2(z, np.hypot(x, BEND - y) - BEND)
    return np.column_stack([8 * np.arctan2(x, BEND - y), angle])


def case(folder: Path, flow: str, **mesh: Any) -> dict[str, Any]:
    if not (surface := folder / "vessel.stl").exists():
        meshio.Mesh(1e3 * wall().reshape(-1, 3), [("triangle", triangles())]).write(
            surface, binary=True
        )
    ends = {"inlet": {"near": [0, 0, 0]}, "outlet": {"near": [BEND, BEND, 0]}}
    rate = FLOW_RATE if flow == "steady" else f"{FLOW_RATE}*(1 - cos(2*pi*t/{BEAT}))"
    return {
        "mesh": {"file": str(surface), "scale": 1e-3, "groups": ends, **mesh},
        "density": DENSITY,
        "viscosity": BLOOD,
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": rate},
            "wall": "no_slip",
            "outlet": "outflow",
        },
        "time": "steady" if flow == "steady" else {"end": BEAT},
    }
