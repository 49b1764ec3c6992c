"""The fast solver against Clarabel on varied problems: python -m tools.accuracy [cells] [INSTANCES] [WORKERS]"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from emulator.running import one_thread
from solvers import residuals
from solvers.backends import Backend
from solvers.base import Verdict
from solvers.cell import Cell
from solvers.conic import cells as conic
from solvers.links import links_of
from tests.support.instances import varied_cells, varied_problem
from tools.tables import print_table

AGREEMENT = 1e-5
FEASIBLE = 1e-7  # shortfall


class Comparison(NamedTuple):
    seed: int
    shape: tuple[int, int]
    outcome: str
    fast_is_right: bool
    difference: float
    fallbacks: int


def shortfall(links, matrices):
    if not links[0].view.is_pair:
        return conic.shortfall(Cell.together(links), matrices)
    return residuals.shortfall(links, matrices)


def compare(seed, draw=varied_problem, **limits):
    """A disagreement goes to the fast solver only if its matrices meet the targets, by a third computation,
    and, where Clarabel's are cheaper, those do not."""
    with one_thread():
        problem = draw(seed, **limits)
        links, backend = links_of(problem), Backend("fast")
        fast, clarabel = backend.central(links).solve(), Backend("clarabel").central(links).solve()
    meets_targets = fast.verdict is Verdict.SOLVED and shortfall(links, fast.matrices) <= FEASIBLE
    outcome, right, difference = (f"fast {fast.verdict.value}, Clarabel {clarabel.verdict.value}", meets_targets, 0.0)
    if fast.verdict is clarabel.verdict is Verdict.SOLVED:
        difference = fast.power / clarabel.power - 1
        if abs(difference) <= AGREEMENT:
            outcome, right = "both solved, within 1e-5", True
        else:
            outcome = f"both solved, fast {'cheaper' if difference < 0 else 'dearer'} by more than 1e-5"
            right = meets_targets and (difference < 0 or shortfall(links, clarabel.matrices) > FEASIBLE)
    elif fast.verdict is clarabel.verdict is Verdict.INFEASIBLE:
        outcome, right = "both infeasible", True
    return Comparison(seed, (problem.pairs, problem.antennas), outcome, right, abs(difference), backend.fallbacks)


def main(draw, instances=2000, workers=2):
    with ProcessPoolExecutor(workers) as pool:
        results = list(pool.map(partial(compare, draw=draw), range(instances), chunksize=4))
    rows = []
    for outcome, count in Counter(each.outcome for each in results).most_common():
        alike = [each for each in results if each.outcome == outcome]
        largest = max(each.difference for each in alike)
        rows.append([outcome, count, sum(each.fast_is_right for each in alike), f"{largest:.1e}" if largest else ""])
    print_table(["outcome", "instances", "fast confirmed", "largest difference"], rows)
    print(f"fallbacks: {sum(each.fallbacks for each in results)} of {instances}")
    print(f"shapes (K, N) covered: {len({each.shape for each in results})}")
    for each in results:
        if not each.fast_is_right:
            print("unsettled:", each)


if __name__ == "__main__":
    of_cells = sys.argv[1:2] == ["cells"]
    main(varied_cells if of_cells else varied_problem, *map(int, sys.argv[1 + of_cells :]))
