"""What the workflow and `varvisc study` say when they are done."""

import logging
from pathlib import Path

from varvisc.analysis.evidence.claims import CLAIMS, verdict
from varvisc.analysis.findings import warning_lines
from varvisc.analysis.runs import all_diverged
from varvisc.errors import RunError
from varvisc.storage.netcdf import open_dataset
from varvisc.studies.plan import PAPER, USER

log = logging.getLogger(__name__)


def last_words(paths: list[Path], report: Path | None) -> str:
    """The verdicts on the paper, and then the user's own warnings. With no report to list the
    paper's warnings, they are given too."""
    datasets = {dataset.attrs["study"]: dataset for dataset in map(open_dataset, paths)}
    own = [name for name in datasets if name.startswith(f"{USER}/") or not report]
    lines = []
    if report and datasets.keys() & PAPER:
        lines += ["The paper's claims:"]
        lines += [f"  {verdict(c, datasets)[0]:<13}  {c.statement}" for c in CLAIMS]
    if count := sum(len(warning_lines(datasets[name])) for name in datasets if name not in own):
        lines += [f"The report lists the {count} warnings of the studies that come with varvisc."]
        lines += ["They run the paper's scheme as it stands, also to show where it goes wrong."]
    lines += [line for name in own for line in warning_lines(datasets[name])]
    return "\n".join([*lines, f"The report is {report}"] if report else lines)


def summary(studies: list[Path], report: Path) -> str:
    datasets = [open_dataset(folder / "study.nc") for folder in studies]
    for line in (line for dataset in datasets for line in warning_lines(dataset)):
        log.warning("%s", line)
    if all(map(all_diverged, datasets)):
        raise RunError(f"every case diverged; see {report}")
    paths = [f / "tables" / name for f in studies for name in ("main_answers.md", "answers.md")]
    tables = [path.read_text() for path in paths if path.exists()]
    return "\n".join([*tables, f"The report is {report}"])
