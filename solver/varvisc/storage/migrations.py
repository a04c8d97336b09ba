"""Bring the state in an older checkpoint up to today's format."""

import json
from typing import Any

import numpy as np

State = dict[str, np.ndarray]


def migrate(header: dict[str, Any], state: State, points: np.ndarray) -> None:
    """`points` are the mesh's."""
    case = json.loads(header["case"])
    time = case["time"]
    if header["format_version"] == 1:
        _from_1(time, state)
    if header["format_version"] <= 3:  # 2 and 3 differ only in their file's layout
        _from_3(time, state)
    if header["format_version"] <= 5 and case.get("swirl"):
        _from_5(len(case["scalars"]), points[:, 1:2], state)


def _from_1(time: Any, state: State) -> None:
    """Format 1 had one scheme a case, two histories fewer, and no checks."""
    flow_rates = state["history_flow_rate"]
    state["choice"] = np.array(json.dumps([time["scheme"], False, []]))
    state["history_nonlinear_iterations"] = np.ones(len(flow_rates), dtype=int)
    state["history_mean_pressure"] = np.full(flow_rates.shape, np.nan)
    state["health"] = np.array(json.dumps([{}, {}, {}]))


def _from_3(time: Any, state: State) -> None:
    """Format 3 had no times and no datum, two velocities, and one memory for all checks."""
    step, size = int(state["step"]), time["step"] if isinstance(time, dict) else 0.0
    state["times"] = size * (step - np.arange(4)).clip(0)
    state["smooth_steps"] = np.array(step)
    state["history_time"] = size * np.arange(1, step + 1)
    state["wall_sums"] = size * state["wall_sums"]
    state["wall_span"] = size * state["wall_count"]
    state["wall_by_gradients"] = np.array(True)  # an average must not mix two measures
    state["history_torque"] = np.full((*state["history_force"].shape[:2], 3), np.nan)
    state["datum"] = np.array(0.0)
    state["head"] = np.zeros((2, state["velocities"].shape[-1]))
    state["velocities"] = state["velocities"][:, [0, 1, 1]]
    faults, streaks, memory = json.loads(str(state["health"]))
    owners = {"pressure_range": "speed", "energy": "energy", "flow_rate": "mass"}
    memories = {owners[key]: {key: value} for key, value in memory.items() if key in owners}
    kept = faults, streaks, memories, memory.get("dissipation", 0)
    state["health"] = np.array(json.dumps(kept))


def _from_5(place: int, radii: np.ndarray, state: State) -> None:
    """Format 5 had a swirl among the scalars, as the angular velocity at that place."""
    scalars = state["scalar_levels"]
    state["velocities"] = np.dstack([state["velocities"], radii * scalars[..., place]])
    state["scalar_levels"] = np.delete(scalars, place, axis=-1)
    state["extremes"] = np.delete(state["extremes"], place, axis=-1)
    del state["recycled_velocity"]
    if "beat_velocity" in state:
        velocity, scalars = np.hsplit(state["beat_velocity"], [2])
        parts = velocity, radii * scalars[:, [place]], np.delete(scalars, place, axis=1)
        state["beat_velocity"] = np.hstack(parts)
        norms = np.array([np.linalg.norm(state["velocities"][:, 0]), 0])
        state["beat_peaks"] = np.maximum(state["beat_peaks"], norms)
