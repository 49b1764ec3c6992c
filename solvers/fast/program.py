"""The one conic program that the local, central and power-control problems all are, and its memory.

    minimise    cost . x + curvature . x^2 / 2
    subject to  S = F + s G^H W G + t a e e^T + m M >= 0   in every cone,   G = [radius * I, h]
                E x = f                                     a few sparse rows over the t and m

Each cone has two scalars t and m of its own, and may share the matrix W of a beam with other cones.
WIDTH cones of one size and beam form a pack. x lists t then m of each pack, then the beams' matrices:
W[i, j] for j < i as two numbers from index i^2 + 2j, and W[i, i] / 2 at i^2 + 2i.

In a program with cells, each cell has several matrices, which come last in x, and every beam is a fixed mix of those.
"""

from typing import NamedTuple

from solvers.base import Floats, Ints
from solvers.fast.lanes import WIDTH

# Rows of Program.matrices. LINK holds h; AIM is where a step would take Z if x stood still.
CONSTANT, MULTIPLIER, LINK, SLACK, DUAL, INVERSE, SLACK_STEP, DUAL_STEP, AIM = range(9)
MATRICES = 9
SCRATCHES = 4

# Entries of a pack's lane vector. The 2x2 Hessian of (m, t) has the Cholesky factor [[1/M, 0], [TM, 1/T]];
# from COLUMNS on follow that factor's columns for m and for t in the rows of W, interleaved.
SIGN, RADIUS, CORNER, PIVOT_M, PIVOT_TM, PIVOT_T, COLUMNS = range(7)

# Rows of Program.vectors and of Program.row_vectors.
X, COST, CURVATURE, STEP, SPARE, BEST = range(6)
VECTORS = 6
RIGHT_SIDE, PRICE, PRICE_STEP, ROW_RESIDUAL = range(4)
ROW_VECTORS = 4

# Columns of Program.packs, Program.beams and Program.entries, and rows of Program.coefficients.
SIZE, OFFSET, BEAM = range(3)
ORDER, X_START, HESSIAN_START, FIRST_ENTRY, END_ENTRY = range(5)
FIRST_BEAM, END_BEAM = FIRST_ENTRY, END_ENTRY  # in Program.cells
T_INDEX, ROW = range(2)
ON_T, ON_M, SOLVED_T, SOLVED_M = range(4)

T, M = range(2)  # of a pack's scalars
PACK_SCALARS = 2 * WIDTH


class Program(NamedTuple):
    packs: Ints
    beams: Ints
    cells: Ints
    mixes: Floats  # beam x matrix of its cell
    matrices: Floats
    scratch: Floats
    lanes: Floats
    vectors: Floats
    entries: Ints  # of E, sorted by cone
    coefficients: Floats
    row_vectors: Floats
    dense: Ints  # the envelope of a beam's Hessian
    band: Ints  # the envelope of the rows' Schur complement
    factors: Floats  # that complement, then the beams' Hessians
    columns: Floats  # scratch for one beam's part of L^-1 E^T
