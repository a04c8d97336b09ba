"""What `varvisc study` says when it is done."""

import logging
from pathlib import Path

from varvisc.analysis.findings import failures, warnings
from varvisc.analysis.runs import all_diverged
from varvisc.errors import RunError
from varvisc.storage.netcdf import open_dataset

log = logging.getLogger(__name__)


def summary(studies: list[Path], report: Path) -> str:
    datasets = [open_dataset(folder / "study.nc") for folder in studies]
    for folder, dataset in zip(studies, datasets, strict=True):
        for case, text in [*failures(dataset), *warnings(dataset)]:
            log.warning("warning: %s: %s", f"{folder.name} ({case})" if case else folder.name, text)
    if all(map(all_diverged, datasets)):
        raise RunError(f"every case diverged; see {report}")
    tables = [table.read_text() for folder in studies for table in folder.glob("tables/answers.md")]
    return "\n".join([*tables, f"The report is {report}"])
