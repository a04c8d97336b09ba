"""Which tables and figures each kind of study gets."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from varvisc.analysis.evidence.shedding import BENCHMARKS
from varvisc.analysis.runs import all_diverged, sweep_of
from varvisc.plots import convergence, cylinder, developed, energy, general, published, venturi
from varvisc.plots.answers import present_answers
from varvisc.plots.output import Output
from varvisc.plots.summary import sweep_table
from varvisc.plots.tables import frame_of
from varvisc.storage.netcdf import open_dataset

PRESENTERS: dict[str, Callable[[xr.Dataset, Output], None]] = {
    "convergence": convergence.paper_convergence,
    "venturi": venturi.venturi,
    "cylinder": cylinder.vortex_street,
    "reynolds": venturi.reynolds,
    "rot": venturi.rot,
    "energy_identity": energy.energy_identity,
    **dict.fromkeys(("decay", "growth"), energy.decay),
    **dict.fromkeys(("channel", "pipe"), developed.developed_flow),
    **dict.fromkeys(
        ("manufactured_space", "manufactured_time", "pressure_correction", "implicit_order"),
        convergence.orders,
    ),
    **dict.fromkeys(("polymer_space", "polymer_time"), convergence.orders),
    **dict.fromkeys(("elastic_plates", "start_up", "normal_force"), published.checks_alone),
    **dict.fromkeys(BENCHMARKS, cylinder.benchmark),
    **dict.fromkeys(
        ("bingham_cavity", "sphere", "array", "elastic_cylinder"), published.checks_and_speed
    ),
    **dict.fromkeys(("blankenbach", "de_vahl_davis"), published.checks_and_temperature),
    **dict.fromkeys(("viscous_heating", "graetz", "torques", "slip"), published.checks_alone),
    "gartling": published.gartling,
    "fda_nozzle": published.nozzle,
}


def present(path: Path) -> None:
    dataset, output = open_dataset(path), Output(path.parent)
    (path.parent / "figures").mkdir(exist_ok=True)
    if dataset.attrs["kind"] not in PRESENTERS and "answer" in dataset.dims:
        present_answers(dataset, output, path.parent)
    if not all_diverged(dataset):
        PRESENTERS.get(dataset.attrs["kind"], general.user_study)(dataset, output)
    columns = {"scheme": "scheme", "unknowns": "unknowns", "linear_solves": "linear solves"}
    columns |= {"seconds": "seconds", "peak_memory_mb": "peak MB", "warnings": "warnings"}
    runs = frame_of(dataset, sweep_of(dataset), {**columns, "failure": "failure", "run": "folder"})
    runs[runs.columns[-1]] += "/"  # also keeps a folder named SDP from being marked as the form
    sweep_table(dataset, output, "runs", runs, "Each run's size and cost, or why it failed.", 3)
