"""The order of the receivers' rows, which sets the band of their Schur complement."""

import numpy as np

from solvers.base import Ints
from solvers.fast.builder import ROWS_PER_RECEIVER
from solvers.interfaces import Coupling

_WORTH_ORDERING = 24  # pairs


def first_rows(coupling: Coupling) -> Ints:
    """Each receiver's first row, by reverse Cuthill-McKee."""
    pairs = len(coupling.receivers)
    if pairs < _WORTH_ORDERING:
        return ROWS_PER_RECEIVER * np.arange(pairs)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    reached = csr_array((np.ones(len(coupling.tx)), (coupling.rx, coupling.tx)))
    order = reverse_cuthill_mckee(csr_array(reached @ reached.T), symmetric_mode=True)
    return ROWS_PER_RECEIVER * np.argsort(order)
