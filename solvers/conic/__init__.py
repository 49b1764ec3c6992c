"""The three problems in CVXPY + Clarabel: the independent reference, and the fast solver's fallback."""

from solvers.conic.cells import ConicCellCentral, ConicCellLocal
from solvers.conic.central import ConicCentral
from solvers.conic.local import ConicLocal
from solvers.conic.power import ConicPower

__all__ = ["ConicCellCentral", "ConicCellLocal", "ConicCentral", "ConicLocal", "ConicPower"]
