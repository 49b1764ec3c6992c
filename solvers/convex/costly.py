"""A program without the constraints that only say where its coupled numbers may lie.

On the edge of such a constraint its multiplier would add to the gradient, by an amount that nothing fixes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solvers.convex.program import Program


class Costly(NamedTuple):
    program: Program
    is_kept: NDArray[np.bool_]  # the variables that it still determines
    has_constraints: bool  # whether some coupled numbers may be infeasible


def costly_part(program: Program) -> Costly:
    """Once the coupled numbers are fixed, the rest falls apart into blocks. It keeps those that have a cost."""
    pattern, is_equality = sparse.csr_matrix(program.rows != 0).astype(int), program.rows_in("ZeroConeT")
    is_free, defines = np.ones(len(program.linear), dtype=bool), np.zeros(len(is_equality), dtype=bool)
    is_free[program.coupled] = False
    while len(rows := np.flatnonzero(is_equality & (pattern @ is_free == 1))):
        variables, firsts = np.unique(pattern[rows] @ (is_free * np.arange(len(is_free))), return_index=True)
        is_free[variables], defines[rows[firsts]] = False, True
    starts, sizes = program.cone_starts, np.diff(program.cone_starts)
    is_linear = is_equality | program.rows_in("NonnegativeConeT")
    heads = np.where(is_linear, np.arange(len(is_linear)), np.repeat(starts[:-1], sizes))
    cones = sparse.csr_matrix((np.ones(len(heads)), (np.arange(len(heads)), heads)), (len(heads), len(heads)))
    edges = pattern @ sparse.diags(is_free.astype(float))
    edges.eliminate_zeros()
    blocks = connected_components(sparse.bmat([[cones, edges], [edges.T, None]]), directed=False)[1]
    of_rows, of_variables = np.split(blocks, [len(heads)])
    costly = of_variables[is_free & ((program.linear != 0) | (program.quadratic.diagonal() != 0))]
    is_kept = defines | np.isin(of_rows, costly)
    counts = np.add.reduceat(is_kept.astype(int), starts[:-1]).tolist() if len(heads) else []
    kept = tuple(
        (kind, (count,) if is_linear[start] else arguments)
        for (kind, arguments), count, start in zip(program.cones, counts, starts, strict=False)
        if count
    )
    rows_kept = sparse.csc_matrix(sparse.csr_matrix(program.rows)[is_kept])
    return Costly(
        replace(program, rows=rows_kept, bounds=program.bounds[is_kept], cones=kept),
        ~is_free | np.isin(of_variables, costly),
        program.has_constraints or not is_kept.all(),
    )
