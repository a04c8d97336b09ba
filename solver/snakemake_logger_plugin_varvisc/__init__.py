"""`snakemake --logger varvisc`: a line for each finished job, and all that goes wrong."""

import logging
import sys
from pathlib import Path

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

LOG_LINES = 30  # from the end of a failed job's log
_NAMING = ("study", "member", "mesh")  # the wildcards that tell jobs apart
# What Snakemake says in passing that explains a wait, or why nothing happens.
_NEWS = ("Nothing to be done", "Creating conda environment", "Pulling singularity image")


class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._titles: dict[int, str] = {}
        self._finished = ""

    def emit(self, record: logging.LogRecord) -> None:
        if text := self._text(record):
            print(text, file=sys.stderr, flush=True)

    def _text(self, record: logging.LogRecord) -> str | None:
        fields, message = vars(record), record.getMessage()
        match fields.get("event"):
            case LogEvent.JOB_INFO:
                names = [value for key, value in fields["wildcards"].items() if key in _NAMING]
                self._titles[fields["jobid"]] = " ".join([fields["rule_name"], *names])
            case LogEvent.JOB_FINISHED:
                self._finished = self._titles.get(fields["job_id"], "")
            case LogEvent.PROGRESS:
                return f"{fields['done']} of {fields['total']} jobs done: {self._finished}"
            case LogEvent.JOB_ERROR:
                return _failure(fields["rule_name"], fields["log"])
            case LogEvent.GROUP_ERROR:
                jobs = fields["job_error_info"]
                return "\n".join(_failure(job["name"], job["log"]) for job in jobs)
            case _ if record.levelno >= logging.WARNING or message.startswith(_NEWS):
                # A job's command says less than its log, which follows.
                return None if "returned non-zero exit status" in message else message
        return None


def _failure(rule: str, logs: list[str]) -> str:
    lines = [f"error: a job of the rule {rule} failed"]
    for log in map(Path, logs):
        if log.is_file():
            ending = log.read_text(errors="replace").splitlines()[-LOG_LINES:]
            lines += [f"{log} ends with:", *(f"    {line}" for line in ending)]
    return "\n".join(lines)
