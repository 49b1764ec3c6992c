"""Released names, kept for users' programs."""

from solvers.fallbacks import GuardedCentral as GuardedCellCentral
from solvers.fallbacks import GuardedLocal as GuardedCellLocal
from solvers.fallbacks import cell_powers

__all__ = ["GuardedCellCentral", "GuardedCellLocal", "cell_powers"]
