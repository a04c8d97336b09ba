"""Files that are either whole or absent."""

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from varvisc.errors import RunError


def partial_path(path: Path) -> Path:
    """One fixed name, so that what a killed process leaves is overwritten by the next."""
    return path.with_name(f".{path.name}.partial")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is safely on disk."""
    partial = partial_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Wait for, and hold, a lock that the system releases however its holder dies."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a")
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            logging.getLogger(__name__).warning("waiting for the process that holds %s", path)
            fcntl.flock(file, fcntl.LOCK_EX)
        except OSError:
            pass  # some cluster file systems have no locks
        if os.fstat(file.fileno()).st_nlink == 0:  # its last holder has removed it
            with exclusive(path):
                yield
            return
        try:
            yield
        finally:
            path.unlink(missing_ok=True)
