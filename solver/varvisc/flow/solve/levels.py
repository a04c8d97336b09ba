"""Multigrid's prolongations: from P1 to P2 on the mesh itself, and in P1 between nested meshes."""

from typing import Any

import firedrake as fd
import numpy as np
from scipy import sparse

from varvisc.flow.algebra import from_scipy, to_scipy
from varvisc.flow.space.domain import Domain
from varvisc.mesh.hierarchy import coarsen

# A level of at most this many rows is cheaper to factorise than to coarsen.
COARSEST = 5_000


def prolongations(domain: Domain, free: np.ndarray, components: int) -> list[Any]:
    """Finest first. `free` is 1 at the owned nodes whose velocity is not given."""
    levels = [_to_quadratic(domain, free), *_nested(domain, COARSEST // components)]
    matrices = []
    for rows, columns in levels:
        rows = sparse.kron(rows, sparse.eye_array(components), format="csr")
        sizes = (rows.shape[0], None), (components * columns, None)
        matrices.append(from_scipy(rows, sizes, domain.geometry.comm))
    return matrices


def _to_quadratic(domain: Domain, free: np.ndarray) -> tuple[sparse.csr_array, int]:
    """This rank's rows, and how many columns it owns. Stored zeros would fill the coarse matrix."""
    embedding = fd.interpolate(fd.TrialFunction(domain.pressure_space), domain.component_space)
    rows = to_scipy(fd.assemble(embedding).petscmat)
    rows.data[abs(rows.data) < 1e-12] = 0
    # A vertex in a corner may reach no free node. It keeps its fixed ones, or else its coarse row
    # would be empty, which PETSc cannot repair in parallel.
    stranded = domain.total(free @ rows) == 0
    rows.data *= np.maximum(np.repeat(free, np.diff(rows.indptr)), stranded[rows.indices])
    rows.eliminate_zeros()
    return rows, len(domain.vertices)


def _nested(domain: Domain, coarsest: int) -> list[tuple[sparse.csr_array, int]]:
    """A coarse vertex stays on the rank that owns it in the finest mesh."""
    comm = domain.comm
    owned = comm.gather(domain.numbers(domain.vertices))
    shares: list[list[tuple[sparse.csr_array, int]]] = [[] for _ in range(comm.size)]
    fine = domain.mesh
    while owned and fine.vertex_count > coarsest:
        if not (coarser := coarsen(fine)):
            break
        matrix = coarser.prolongation[: fine.vertex_count] @ coarser.mesh.vertices_to_nodes
        in_the_fine = matrix.argmax(axis=0)
        below = [np.flatnonzero(np.isin(in_the_fine, vertices)) for vertices in owned]
        matrix = matrix[:, np.concatenate(below)]
        for share, vertices, columns in zip(shares, owned, below, strict=True):
            share.append((matrix[vertices].sorted_indices(), len(columns)))
        fine, owned = coarser.mesh, below
    return comm.scatter(shares)
