"""A pair's local problem. Clarabel gains nothing from that shape, so it is a cell's with one matrix."""

from solvers.base import Complexes, Floats
from solvers.cell import Cell
from solvers.conic.cells import ConicCellLocal
from solvers.interfaces import LocalSolution
from solvers.links import Links


class ConicLocal(ConicCellLocal):
    def __init__(self, links: Links) -> None:
        super().__init__(Cell.alone(links))

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        return super().solve(weights, centres, None if cost is None else cost[None])

    def matrix(self) -> Complexes:
        return super().matrix().squeeze(0)
