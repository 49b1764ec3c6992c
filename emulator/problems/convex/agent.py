"""One agent of a convex problem. It holds its node and its own part, and nothing else."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emulator.problems.convex.decider import ConvexDecider
from emulator.problems.convex.differences import Differences
from emulator.problems.convex.messages import CODEC, Decision, Iterate, Offer, offer_of
from emulator.protocol import Settings, coordinate
from emulator.protocol.events import Commitment
from emulator.protocol.local import Exchange
from emulator.protocol.messages import Abort, Order
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.admm.convex import Factory, LearningAdmm
from solvers.base import Floats, SolverError
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver

# An agent aims at a tenth of the tolerance. Its solver's noise may hide that, so it tries only for so many solves.
_AIM, _AIMING_SOLVES = 0.1, 30
_DIVERGED_GROWTH, _SUSPECT_GROWTH = 1e10, 1e4
_LEAST_REACH = 0.1  # of a number's length
_LOOSEST = 0.1  # that an absolute tolerance makes the relative one
_EXTRA_SOLVES = 200  # a higher level may also take as many as came before it
_STIFFNESSES = 1.0, 1e1, 1e2, 1e4, 1e-2  # of a penalty that is free to choose, since Clarabel stalls at a few


@dataclass(frozen=True, kw_only=True)
class PartSettings(Settings):
    algorithm: Factory
    absolute_tolerance: float = 0.0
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
        self._algorithm = settings.algorithm(view, self._solver)
        # Another algorithm's messages are rounded as they are, since that may be what its user studies.
        is_short = settings.precision.bits < 64 and isinstance(self._algorithm, LearningAdmm)
        self.algorithm: Exchange = Differences(self._algorithm, settings.precision) if is_short else self._algorithm
        self.iterate: Iterate | None = None
        self.objective = 0.0
        self._first: Floats | None = None
        self._moves, self._first_reach = np.zeros(len(view.copies)), 0.0
        self._solves_within = 0  # since its residual first came within the tolerance
        self._offered: dict[Offer, Floats] = {}

    def task_of(self, order: Order) -> int:
        return order.level

    def begin(self, order: Order, solves: int) -> int:
        self._solves_within = 0
        return max(_EXTRA_SOLVES, solves)

    def step(self, order: Order, has_solution: bool) -> None:
        program, solver, algorithm = self._view.program, self._solver, self._algorithm
        algorithm.step()
        self._solves_within += self._solves_within > 0
        own = getattr(algorithm, "iterate", None)
        if isinstance(own, np.ndarray) and own.size == len(program.coupled):
            solver.move_to(own)
        if solver.solves:
            numbers = solver.point[program.coupled]
            self._first = numbers if self._first is None else self._first
            self._moves = np.maximum(abs(numbers - self._first), self._moves)
            reach = np.maximum(self._moves, _LEAST_REACH * solver.lengths)  # standing still proves nothing
            memory = algorithm.memory() if isinstance(algorithm, LearningAdmm) else None
            self.iterate = Iterate(solver.point, numbers, solver.slopes, reach, solver.unit, memory)
            self.objective = self._settings.sign * program.objective(solver.point)
            self._first_reach = self._first_reach or float(np.linalg.norm(reach))

    def has_settled(self, order: Order, residual: float) -> bool:
        settings = self._settings
        tolerance = settings.tolerance
        if settings.absolute_tolerance:
            worth = self._algorithm.worth if isinstance(self._algorithm, LearningAdmm) else abs(self.objective)
            tolerance = max(tolerance, min(settings.absolute_tolerance / max(worth, 1e-300), _LOOSEST))
        tolerance *= 10.0**-order.level
        self._solves_within = self._solves_within or int(residual <= tolerance)
        return bool(self.iterate) and residual <= tolerance * (1 if self._solves_within > _AIMING_SOLVES else _AIM)

    def divergence(self, group_scale: int, has_failed: bool) -> Abort | None:
        index, solver = self._view.index, self._solver
        if solver.outcome in ("infeasible", "unbounded"):
            what = "constraints" if solver.outcome == "infeasible" else "objective"
            lack = "cannot be met" if solver.outcome == "infeasible" else "has no bound"
            doubt = "" if solver.is_proved else "it is suspected, and not proved, that "
            evidence: Literal["proof", "solver"] = "proof" if solver.is_proved else "solver"
            has_lone = (~self._view.program.is_zero & (self._view.copies == 0)).any() and not solver.is_proved
            lone = ", with the entries of balances that no other part adds to," * bool(has_lone)
            return Abort(solver.outcome, f"{doubt}the {what} of part {index} alone{lone} {lack}", evidence)
        if self.iterate is None and not has_failed:
            return Abort(
                "not_converged",
                f"the algorithm of agent {index} has no solution to report; call its solver, or keep its "
                f"{len(self._view.copies)} coupled numbers in an array `iterate`",
            )
        most = _SUSPECT_GROWTH if has_failed else _DIVERGED_GROWTH
        if not hasattr(self._algorithm, "growth"):
            has_grown = self.iterate and np.linalg.norm(self.iterate.reach) > _DIVERGED_GROWTH**2 * self._first_reach
            reason = f"the iterate of agent {index} grew without bound, as it does when a step is too long"
            return Abort("not_converged", reason) if has_grown else None
        values, prices = self._algorithm.growth()
        if max(values, prices) <= most:
            return None
        if prices > values:
            reason = f"it is suspected that no solution exists, since the prices at agent {index} grew without bound"
            return Abort("infeasible", reason, "divergence")
        reason = f"it is suspected that the objective has no bound, since the values at agent {index} grew without one"
        return Abort("unbounded", reason, "divergence")

    def offer(self, order: Order, settled: bool, random: np.random.Generator) -> Offer:
        assert self.iterate
        offer = offer_of(self._view, self.iterate, settled)
        self._offered[offer] = self.iterate.point
        return offer

    def solves_the_problem(self, order: Order) -> bool:
        return True

    def decider(self, node: Node, tree: Tree) -> ConvexDecider:
        return ConvexDecider(node, self._settings, self._settings.absolute_tolerance)

    async def commitment(self, node: Node, decision: Decision) -> Agreed:
        own = next(offer for offer in decision.offers if offer.agent == self._view.index)
        point = self._offered[own] if own in self._offered else await node.compute(lambda: self._found_again(own))
        return Agreed(decision, point, self._settings.sign * own.objective)

    def _found_again(self, offer: Offer) -> Floats:
        """At the offer's values and slopes as targets, a proximal step gives those values back, under any penalty."""
        view = self._view
        values, slopes, _ = np.concatenate([np.zeros((3, 0)), *(term.numbers for term in offer.terms)], axis=1)
        for stiffness in _STIFFNESSES:
            with suppress(SolverError):
                self._solver.proximal(values, stiffness * abs(self._solver.curvatures()), slopes)
                return self._solver.point
        raise SolverError(f"agent {view.index} could not commit, as no solve found its variables again after a crash")
