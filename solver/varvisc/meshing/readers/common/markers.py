"""Markers that come apart from their mesh, with points and numbers of their own."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.mesh.topology import match_rows, row_ids
from varvisc.meshing.raw import SHAPES, Block, RawMesh

# DOLFIN's "no value" is the largest size_t, which overflows to -1 or stays huge.
LARGEST_MARKER = 2**31 - 1
SAME_POINT = 1e-6  # of the mesh's extent; single precision comes within this


def renumbered(raw: RawMesh, other: RawMesh) -> list[Block] | None:
    """The cells of `other` by the points of `raw`, or None if they are not on this mesh."""
    dimension = min(raw.points.shape[1], other.points.shape[1])
    ours, theirs = raw.points[:, :dimension], other.points[:, :dimension]
    if ours.shape == theirs.shape and np.array_equal(ours, theirs):
        return other.blocks
    # Off the origin for the reason that Mesh.off_origin gives.
    shift = np.ptp(ours, axis=0).max() - ours.min(axis=0)
    distance, nearest = KDTree(ours + shift).query(theirs + shift)
    reach = SAME_POINT * max(np.ptp(ours, axis=0).max(), np.abs(ours).max())
    if any((distance[block.corners] > reach).any() for block in other.blocks):
        return None
    return [block._replace(nodes=nearest[block.corners]) for block in other.blocks]


def beside(source: MeshFile, *patterns: str) -> list[Path]:
    """The files that may hold a mesh's markers."""
    if source.markers is not None:
        return source.markers
    found = {path for pattern in patterns for path in source.file.parent.glob(pattern)}
    return sorted(path for path in found if path.name != source.file.name and path.is_file())


def with_markers(raw: RawMesh, sets: dict[str, list[Block]], source: MeshFile) -> RawMesh:
    """Take the one set of markers for facets and the one for cells, of those that fit the mesh."""
    stem = source.file.name.partition(".")[0]
    for dimension, what in ((raw.dimension - 1, "boundaries"), (raw.dimension, "regions")):
        found = {
            origin: marked
            for origin, blocks in sets.items()
            if (marked := [b for b in blocks if b.dimension == dimension and b.tags])
        }
        # The mesh's own come first, then those of files that are named after it.
        for prefix in (source.file.name, stem):
            found = {o: blocks for o, blocks in found.items() if o.startswith(prefix)} or found
        if len({repr([(b.tags, len(b.nodes)) for b in blocks]) for blocks in found.values()}) > 1:
            raise InputError(
                f"{' and '.join(found)} all mark its {what}; name the file to use with 'markers'"
            )
        if found:
            marked = [b for b in next(iter(found.values())) if 0 <= b.tags[0] < LARGEST_MARKER]
            (_mark_cells if dimension == raw.dimension else _mark_facets)(raw, marked)
    return raw


def _mark_cells(raw: RawMesh, marked: list[Block]) -> None:
    blocks, raw.blocks = raw.of_dimension(raw.dimension), raw.of_dimension(raw.dimension - 1)
    for block in blocks:
        markers = np.zeros(len(block.nodes), dtype=int)
        for other in marked:
            if other.shape == block.shape:
                markers[match_rows(block.corners, other.corners) >= 0] = other.tags[0]
        raw.add(block.shape, block.nodes, markers)


def _mark_facets(raw: RawMesh, marked: list[Block]) -> None:
    """A MeshFunction marks every facet. The value that most inner ones have means "none"."""
    cells = raw.of_dimension(raw.dimension)
    for block in marked:
        size = block.corners.shape[1]
        sides = [b.nodes[:, f] for b in cells for f in SHAPES[b.shape].faces if len(f) == size]
        every = np.vstack([block.corners[:0], *sides])
        ids = row_ids(every)
        shared = np.bincount(ids)[ids] == 2
        is_inner = match_rows(block.corners, every[shared]) >= 0
        if is_inner.sum() > shared.sum() / 4:
            block = block._replace(nodes=block.nodes[~is_inner])
        raw.blocks += [block] * bool(len(block.nodes))
