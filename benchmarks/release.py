"""Today's code against the first release, on the same cases."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from timed import Case, ours, with_steps
from varvisc.tables.yaml_file import read_yaml

RELEASE = "f3a1d36"
ROOT = Path(__file__).parents[1]


def flows() -> dict[str, Case]:
    """In the keys that both know."""
    config = read_yaml(ROOT / "config.yaml")
    pipe = read_yaml(ROOT / "tests/inputs/fluids/pulsing_pipe.yaml")
    narrow = pipe | {
        "mesh": {"geometry": "pipe", "length": 8, "diameter": 0.8, "size": 0.135},
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": "4*(1 - cos(4*pi*t))"},
            "wall": {"type": "no_slip"},
            "outlet": {"type": "outflow", "resistance": 15000, "backflow": True},
        },
        "time": {"step": 0.005, "end": 0.5},
    }
    stenosis = read_yaml(ROOT / "examples/stenosis/case.yaml")
    stenosis = {key: stenosis[key] for key in ("mesh", "density", "viscosity", "boundaries")}
    stenosis["mesh"]["file"] = str(ROOT / "examples/stenosis/stenosis.geo")
    stenosis["boundaries"]["inlet"]["flow_rate"] = "5e-7*(1 - cos(4*pi*t))"
    return {
        "tiny": with_steps(config["convergence"]["case"], 3, step=1),
        "venturi": config["venturi"]["case"],
        "pulsing_pipe": pipe,
        "narrow_pipe": narrow,
        "pulsing_stenosis": stenosis | {"time": {"step": 0.005, "end": 0.5}},
    }


def against_release(names: list[str] | None, rounds: int, folder: Path) -> Iterator[dict[str, Any]]:
    archive = subprocess.run(
        ["git", "archive", RELEASE, "solver"], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    codes = [{"PYTHONPATH": str(folder / "solver")}, {}]
    for name in names or flows():
        case = flows()[name]
        for code in codes:
            ours(with_steps(case, 3), folder, **code)  # warms the caches
        for _ in range(rounds):
            (before, old), (after, new) = (ours(case, folder, **code) for code in codes)
            yield {
                "flow": name,
                "release s": before.seconds,
                "now s": after.seconds,
                "ratio": before.seconds / after.seconds,
                "release iterations": float(old["linear_iterations"].mean()),
                "iterations": float(new["linear_iterations"].mean()),
                "health share": float(new["seconds"].sel(phase="health") / new["seconds"].sum()),
                "velocity difference": float(
                    abs(new["velocity"] - old["velocity"]).max() / abs(old["velocity"]).max()
                ),
            }
