"""A polymer's normal stress differences, along the axes of the local flow."""

from typing import Any

import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.flow.observe.fields import nodal_gradient
from varvisc.flow.observe.polymer import nodal_stress
from varvisc.measures.gauges import NORMAL_STRESSES
from varvisc.meshing.boundary.values import padded

STILL = 1e-6  # of the largest speed or shear rate, which is then as good as none
PAUSING = 0.05  # of the speed that the polymer remembers


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)


def _flow_axes(velocity: np.ndarray, gradient: np.ndarray, speed: float) -> np.ndarray:
    """(node, axis, 3): along the flow, and along its shear. Where the fluid is at rest, as on a
    wall, the first is the way in which it moves nearby."""
    along, is_still = _unit(velocity), np.linalg.norm(velocity, axis=1) <= STILL * speed
    along[is_still] = np.linalg.svd(gradient[is_still])[0][:, :, 0]
    strain = gradient + gradient.swapaxes(1, 2)
    shear = np.einsum("nij,nj->ni", strain, along)
    shear -= np.vecdot(shear, along)[:, None] * along
    # With no shear, as on a centreline, the second lies in the plane of x and y.
    sideways = np.cross([0, 0, 1], along)
    sideways[np.linalg.norm(sideways, axis=1) < STILL] = [0, 1, 0]
    is_sheared = np.linalg.norm(shear, axis=1) > STILL * np.linalg.norm(strain, axis=(1, 2))
    return np.stack([along, _unit(np.where(is_sheared[:, None], shear, sideways))], axis=1)


class NormalStresses:
    """A flow that has stopped, or is turning round, keeps the axes that it last had."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._speed = equations, 0.0
        self._axes = np.zeros(0)

    def _present_axes(self) -> np.ndarray:
        velocity = padded(self._equations.u.values, 3)
        speed = self._equations.domain.largest(velocity)
        if speed < PAUSING * self._speed:
            return self._axes
        return _flow_axes(velocity, nodal_gradient(self._equations), speed)

    def record(self) -> dict[str, np.ndarray]:
        """The fields of a new step."""
        equations = self._equations
        if not equations.polymer:
            return {}
        longest = max(mode.lambda_ for mode in equations.case.polymer)
        speed = equations.domain.largest(equations.u.values)
        self._speed = max(speed, self._speed * np.exp(-equations.clock.size / longest))
        self._axes = self._present_axes()
        return self._along(self._axes)

    def fields(self) -> dict[str, np.ndarray]:
        """The stress, τ₁₁ − τ₂₂ and τ₂₂ − τ₃₃, at the owned nodes."""
        return self._along(self._present_axes()) if self._equations.polymer else {}

    def _along(self, axes: np.ndarray) -> dict[str, np.ndarray]:
        assert self._equations.polymer is not None
        stress = nodal_stress(self._equations.polymer)
        first, second = np.vecdot(axes @ stress, axes).T
        found = first - second, 2 * second + first - np.einsum("nii->n", stress)
        return {"polymer_stress": stress, **dict(zip(NORMAL_STRESSES, found, strict=True))}

    def state(self) -> dict[str, Any]:
        if not self._axes.size:
            return {}
        axes = self._equations.domain.rows(self._axes)
        return {"polymer_axes": axes, "remembered_speed": np.array(self._speed)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if "polymer_axes" in state:
            self._axes = self._equations.domain.scatter(state["polymer_axes"])
            self._speed = float(state["remembered_speed"])
