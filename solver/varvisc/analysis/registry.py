"""Which analysis each kind of study gets."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from varvisc.analysis.answers import with_error_bars
from varvisc.analysis.evidence.convergence import paper_convergence, spatial_orders, temporal_orders
from varvisc.analysis.evidence.developed import developed_flow
from varvisc.analysis.evidence.energy import decay
from varvisc.analysis.evidence.published import PUBLISHED, against_published
from varvisc.analysis.evidence.shedding import BENCHMARKS, benchmark, vortex_street
from varvisc.analysis.general import flow_study
from varvisc.analysis.runs import Runs

ANALYSES: dict[str, Callable[[Runs], xr.Dataset]] = {
    "convergence": paper_convergence,
    "cylinder": vortex_street,
    "manufactured_space": spatial_orders,
    "manufactured_time": temporal_orders,
    "pressure_correction": temporal_orders,
    "implicit_order": temporal_orders,
    "polymer_space": spatial_orders,
    "polymer_time": temporal_orders,
    **{name: partial(against_published, name=name) for name in PUBLISHED},
    **dict.fromkeys(("channel", "pipe"), developed_flow),
    **dict.fromkeys(("decay", "growth", "energy_identity"), decay),
    **{name: partial(benchmark, name=name) for name in BENCHMARKS},
}


def analyse(
    description: dict[str, Any], folder: Path, assessments: Sequence[dict[str, Any]] = ()
) -> xr.Dataset:
    """With `assessments` of its accuracy, one for each member, a study shows their finest runs."""
    runs = Runs(description, folder)
    runs.check_against_the_plan()
    if assessments and not runs.options["truncation"]:  # a cut is compared on equal meshes
        runs = Runs(description | {"members": [found["run"] for found in assessments]}, folder)
    dataset = runs.described(ANALYSES.get(description["kind"], flow_study)(runs))
    if not assessments:
        return dataset
    return with_error_bars(dataset, assessments).assign_attrs(accuracy=json.dumps([*assessments]))
