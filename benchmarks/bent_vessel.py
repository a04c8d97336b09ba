"""The bent vessel: a quarter turn of radius 16 mm, 4 mm wide, with a bulge to 6.4 mm halfway."""

import numpy as np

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
