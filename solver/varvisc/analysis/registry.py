"""Which analysis each kind of study gets."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from varvisc.analysis.convergence import paper_convergence, spatial_orders, temporal_orders
from varvisc.analysis.developed import developed_flow
from varvisc.analysis.energy import decay
from varvisc.analysis.general import flow_study
from varvisc.analysis.runs import Runs
from varvisc.analysis.shedding import BENCHMARKS, benchmark, vortex_street

ANALYSES: dict[str, Callable[[Runs], xr.Dataset]] = {
    "convergence": paper_convergence,
    "cylinder": vortex_street,
    "manufactured_space": spatial_orders,
    "manufactured_time": temporal_orders,
    "pressure_correction": temporal_orders,
    **dict.fromkeys(("channel", "pipe"), developed_flow),
    **dict.fromkeys(("decay", "growth", "energy_identity"), decay),
    **{name: partial(benchmark, name=name) for name in BENCHMARKS},
}


def analyse(description: dict[str, Any], folder: Path) -> xr.Dataset:
    return ANALYSES.get(description["kind"], flow_study)(Runs(description, folder))
