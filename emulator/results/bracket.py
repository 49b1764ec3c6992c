"""The best solution that the agents held, and the best bound that they had proved, over time."""

from collections.abc import Hashable
from math import inf, nan
from typing import Any

import numpy as np

from emulator.protocol.events import Found, Proved, Testified
from emulator.results.optimum import Optimum
from solvers.base import Floats

_RECENT_TESTIMONY = 8
_MANY_AGENTS = 256  # whose witnesses are large, and whose rounds wait for all


class Bracket:
    """Uncoupled groups have their own, and a total needs one from each."""

    def __init__(self, count: int, is_maximised: bool = False) -> None:
        self._sign = -1 if is_maximised else 1
        self.proofs: dict[frozenset[int], Proved] = {}
        self._count = count
        self._recent = _RECENT_TESTIMONY if count <= _MANY_AGENTS else 1
        self._objectives: dict[frozenset[int], float] = {}
        self._testimony: dict[int, dict[Hashable, Any]] = {}
        self._steps: list[tuple[float, float, float]] = []

    @property
    def steps(self) -> Floats:
        """Rows of the time, the objective and the bound, with NaN where there is none yet."""
        return np.array(self._steps).reshape(-1, 3)

    def witnesses(self, proof: Proved) -> dict[int, Any]:
        held = ((agent, self._testimony.get(agent, {})) for agent in sorted(proof.members))
        return {agent: each[proof.key] for agent, each in held if proof.key in each}

    def note(self, time: float, agent: int, event: Found | Proved | Testified) -> None:
        if isinstance(event, Testified):
            own = self._testimony.setdefault(agent if event.agent is None else event.agent, {})
            # After a restart it may answer again, when the root has its first answer.
            own.setdefault(event.key, event.witness)
            used = {proof.key for proof in self.proofs.values()} if len(own) > self._recent else ()
            for key in [key for key in list(own)[: -self._recent] if key not in used]:
                del own[key]
            return
        if isinstance(event, Found):
            known = self._objectives.get(event.members, event.objective)
            self._objectives[event.members] = min(event.objective, known, key=lambda each: self._sign * each)
        elif (
            event.members not in self.proofs or self._sign * event.bound > self._sign * self.proofs[event.members].bound
        ):
            self.proofs[event.members] = event
        bounds = {members: proof.bound for members, proof in self.proofs.items() if abs(proof.bound) < inf}
        totals = (
            sum(each.values()) if sum(map(len, each)) == self._count else nan for each in (self._objectives, bounds)
        )
        objective, bound = totals
        if not np.isnan([objective, bound]).all():
            self._steps.append((time, objective, bound))


def bracket_gaps(steps: Floats, optimum: Optimum | None) -> Floats:
    """How far the bound and the best solution lie from the optimum. With no optimum: that solution from the bound."""
    _, best, bound = steps.T
    return np.array([optimum.gap(bound), optimum.gap(best)] if optimum else [nan * bound, np.abs(best / bound - 1)])
