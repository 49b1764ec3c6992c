"""One agent of a convex problem. It holds its node and its own part, and nothing else."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from emulator.problems.convex.decider import ConvexDecider
from emulator.problems.convex.messages import CODEC, Decision, Offer, Term
from emulator.protocol import Settings, coordinate
from emulator.protocol.events import Commitment
from emulator.protocol.messages import Abort, Order
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.admm.convex import ConvexAlgorithm
from solvers.base import Floats, SolverError
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver

# An agent aims at a tenth of the tolerance. Its solver's noise may hide that, so it tries only for so many solves.
_AIM, _AIMING_SOLVES = 0.1, 30
_DIVERGED_GROWTH, _SUSPECT_GROWTH = 1e10, 1e4
_EXTRA_SOLVES = 200  # a higher level may also take as many as came before it
_STIFFNESSES = 1.0, 1e1, 1e2, 1e4, 1e-2  # of a penalty that is free to choose, since Clarabel stalls at a few


@dataclass(frozen=True, kw_only=True)
class PartSettings(Settings):
    algorithm: Callable[[PartView, ProximalSolver], ConvexAlgorithm]
    sign: float  # -1 where all parts maximise, so that objectives are told as the user wrote them


@dataclass(frozen=True, eq=False)
class Agreed(Commitment):
    decision: Decision
    point: Floats  # its own variables, as compiled
    own_objective: float

    @property
    def objective(self) -> float:
        return self.own_objective


async def agent(node: Node, view: PartView, settings: PartSettings) -> None:
    await coordinate(node, _LocalPart(view, settings), settings)


class _LocalPart:
    draft_stage: int | None = None
    solution = None
    noun, codec, scale = "agent", CODEC, 0
    magnitude = None
    is_refining = False

    def __init__(self, view: PartView, settings: PartSettings) -> None:
        self._view, self._settings, self._solver = view, settings, ProximalSolver(view)
        self.algorithm = settings.algorithm(view, self._solver)
        self._solves_within = 0  # since its residual first came within the tolerance
        self._offered: dict[Offer, Floats] = {}

    @property
    def objective(self) -> float:
        return self._settings.sign * self._view.program.objective(self._solver.point)

    def task_of(self, order: Order) -> int:
        return order.level

    def begin(self, order: Order, solves: int) -> int:
        self._solves_within = 0
        return max(_EXTRA_SOLVES, solves)

    def step(self, order: Order, has_solution: bool) -> None:
        self.algorithm.step()
        self._solves_within += self._solves_within > 0

    def has_settled(self, order: Order, residual: float) -> bool:
        tolerance = self._settings.tolerance * 10.0**-order.level
        self._solves_within = self._solves_within or int(residual <= tolerance)
        return residual <= tolerance * (1 if self._solves_within > _AIMING_SOLVES else _AIM)

    def divergence(self, group_scale: int, has_failed: bool) -> Abort | None:
        index, outcome = self._view.index, self._solver.outcome
        if outcome == "infeasible":
            return Abort("infeasible", f"the constraints of part {index} alone cannot be met")
        if outcome == "unbounded":
            return Abort("unbounded", f"the objective of part {index} alone has no bound")
        values, prices = getattr(self.algorithm, "growth", lambda: (1.0, 1.0))()
        if max(values, prices) <= (_SUSPECT_GROWTH if has_failed else _DIVERGED_GROWTH):
            return None
        if prices > values:
            return Abort(
                "infeasible",
                f"the prices at agent {index} grew without bound, as they do when no solution exists",
                "divergence",
            )
        return Abort(
            "unbounded",
            f"the values at agent {index} grew without bound, as they do when the objective has none",
            "divergence",
        )

    def offer(self, order: Order, settled: bool, random: np.random.Generator) -> Offer:
        view, program, point = self._view, self._view.program, self._solver.point
        # The slope along a shared number is the sum over its copies. Along a balance it is that of each flow.
        slopes = np.bincount(view.origins, self._solver.copy_prices, len(program.coupled))
        table = np.array([point[program.coupled], slopes / np.where(program.is_balance, self._copies, 1)])
        terms = tuple(
            Term(each.name, each.is_balance, table[:, program.places[each.name]].tobytes())
            for each in program.quantities
        )
        offer = Offer(view.index, self.algorithm.peers, program.objective(point), terms, settled)
        self._offered[offer] = point
        return offer

    def solves_the_problem(self, order: Order) -> bool:
        return True

    def decider(self, node: Node, tree: Tree) -> ConvexDecider:
        return ConvexDecider(node, self._settings)

    async def commitment(self, node: Node, decision: Decision) -> Agreed:
        own = next(offer for offer in decision.offers if offer.agent == self._view.index)
        point = self._offered[own] if own in self._offered else await node.compute(lambda: self._found_again(own))
        return Agreed(decision, point, self._settings.sign * own.objective)

    @property
    def _copies(self) -> Floats:
        """Of each coupled number."""
        return np.bincount(self._view.origins, minlength=len(self._view.program.coupled)).astype(float)

    def _found_again(self, offer: Offer) -> Floats:
        """At the offer's values and slopes as targets, the local solve gives those values back, under any penalty."""
        view, program = self._view, self._view.program
        values, slopes = np.concatenate([np.zeros((2, 0)), *(term.numbers for term in offer.terms)], axis=1)
        values, slopes = np.where(program.is_balance, [values / self._copies, slopes], [values, slopes / self._copies])
        sizes = float(np.linalg.norm(values)), float(np.linalg.norm(slopes))
        penalty = max(sizes[1] / sizes[0] if sizes[0] > 1e-6 else 0.0, program.cost_scale) or 1.0
        for stiffness in _STIFFNESSES:
            blocks = np.full((len(view.origins), 1, 1), stiffness * penalty)
            with suppress(SolverError):
                self._solver.solve_around([blocks], values[view.origins], slopes[view.origins])
                return self._solver.point
        raise SolverError(f"agent {view.index} could not commit, as no solve found its variables again after a crash")
