"""Named arrays in one file, with checksums that reveal damage.

One rank writes a NumPy .npz archive. Several write the arrays that they share side by side, raw,
and after them an archive with the rest and with their layout.
"""

import io
import json
import math
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from varvisc.storage.atomic import atomic
from varvisc.storage.together import Rows, write_together

_TITLE = b"varvisc: raw arrays, and then an .npz archive with their layout\n"


def write_archive(comm: Any, path: Path, arrays: Mapping[str, np.ndarray | Rows]) -> None:
    """Collective. What is not in Rows is taken from rank 0."""
    slabs = {name: rows.slab(comm) for name, rows in arrays.items() if isinstance(rows, Rows)}
    rest: dict[str, Any] = {name: array for name, array in arrays.items() if name not in slabs}
    if comm.size == 1:
        with atomic(path) as partial, partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **rest | slabs)
        return
    layout = {}
    for name, slab in slabs.items():
        layout[name] = (
            slab.dtype.str,
            slab.shape[1:],
            comm.gather((len(slab), zlib.crc32(slab.data))),
        )
    archive = io.BytesIO()
    if not comm.rank:
        np.savez(archive, allow_pickle=False, layout=json.dumps(layout), **rest)
    write_together(comm, path, [b"" if comm.rank else _TITLE, *slabs.values(), archive.getvalue()])


def read_archive(path: Path) -> dict[str, np.ndarray]:
    """Raises almost anything if the file is damaged. Raw arrays are mapped, not loaded."""
    with path.open("rb") as file:
        with NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        file.seek(len(_TITLE))
        for name, (kind, row, slabs) in json.loads(str(arrays.pop("layout", "{}"))).items():
            offset, row_bytes = file.tell(), np.dtype(kind).itemsize * math.prod(row)
            if any(zlib.crc32(file.read(rows * row_bytes)) != crc for rows, crc in slabs):
                raise ValueError(f"bad checksum of {name}")
            shape = sum(rows for rows, _ in slabs), *row
            arrays[name] = np.asarray(np.memmap(path, kind, "r", offset, shape))
    return arrays
