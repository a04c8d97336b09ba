"""One file written by all MPI ranks at once, with arrays in the mesh's own order."""

import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from varvisc.runtime import on_root
from varvisc.storage.atomic import atomic, partial_path

Placed = list[tuple[int, np.ndarray]]
TOKEN_BYTES = 16


class Rows(NamedTuple):
    """One rank's rows of an array that is spread over all of them."""

    numbers: np.ndarray
    values: np.ndarray

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> np.ndarray:
        order = np.sort(np.concatenate([part.numbers for part in parts]))
        whole = np.empty_like(
            parts[0].values, shape=(len(order), *parts[0].values.shape[1:]), order="C"
        )
        for numbers, values in parts:
            whole[np.searchsorted(order, numbers)] = values
        return whole

    def slab(self, comm: Any) -> np.ndarray:
        """The ranks trade rows, until their slabs, laid end to end, are the whole array."""
        if comm.size == 1:
            return Rows.joined([self])
        ranks = self.numbers * comm.size // comm.allreduce(len(self.numbers))
        order = np.argsort(ranks)
        shares = np.split(order, np.searchsorted(ranks[order], range(1, comm.size)))
        return Rows.joined(comm.alltoall([Rows(self.numbers[s], self.values[s]) for s in shares]))


def write_together(comm: Any, path: Path, chunks: Sequence[bytes | np.ndarray]) -> None:
    """The file gets every rank's first chunk, then every rank's second, and so on.

    It is whole or absent. Rank 0's first chunk must have at least `TOKEN_BYTES`.
    """
    raw = [np.frombuffer(chunk, np.uint8) for chunk in chunks]
    sizes = np.array(comm.allgather([len(chunk) for chunk in raw])).T
    offsets = sizes.cumsum().reshape(sizes.shape) - sizes
    mine = list(zip(offsets[:, comm.rank].tolist(), raw, strict=True))
    token = on_root(comm, lambda: _begin(partial_path(path)))
    # A rank on a node that cannot see the folder hands its chunks to rank 0.
    is_written = comm.rank and _contribute(partial_path(path), token, mine)
    unwritten = comm.gather(mine if comm.rank and not is_written else [])

    def finish() -> None:
        with atomic(path) as partial, partial.open("r+b" if partial.exists() else "wb") as file:
            for placed in (mine, *unwritten):
                _write(file, placed)

    on_root(comm, finish)


def _begin(partial: Path) -> bytes:
    """The token tells this file from one of the same name on another node's own disk."""
    token = secrets.token_bytes(TOKEN_BYTES)
    with suppress(OSError):  # it recurs in `atomic`, which explains it
        partial.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(token)
    return token


def _contribute(partial: Path, token: bytes, placed: Placed) -> bool:
    # Without O_DSYNC, NFS may write whole pages, over the ends of a neighbour's chunk.
    with suppress(OSError), os.fdopen(os.open(partial, os.O_RDWR | os.O_DSYNC), "r+b") as file:
        if file.read(TOKEN_BYTES) == token:
            _write(file, placed)
            return True
    return False


def _write(file: BinaryIO, placed: Placed) -> None:
    for offset, chunk in placed:
        file.seek(offset)
        file.write(chunk.data)
    file.flush()
