"""Released names, kept for users' programs."""

from solvers.columns import column_shares, columns_of, effects
from solvers.design.recovery import beam_sets
from solvers.matrices import factors_of

__all__ = ["beam_sets", "column_shares", "columns_of", "effects", "factors_of"]
