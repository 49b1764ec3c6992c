"""One Tx under `gather`. The root solves from the channels that it has been sent, and from nothing else."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace as replace_fields
from functools import partial
from math import inf

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import BY_THE_DEADLINE, no_design
from emulator.problems.beamforming.agents.bounds.central import Ascent, ascend, ascents
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.gather.messages import (
    CODEC,
    Channels,
    Gathered,
    PlainDecision,
    beams_in,
    problem_of,
)
from emulator.problems.beamforming.agents.messages import Decision, Omission, Share
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol import take_part
from emulator.protocol.convergecast import EagerConvergecast
from emulator.protocol.deciding import is_group
from emulator.protocol.events import Became, Found, Proved, Testified
from emulator.protocol.local import Decider, Work
from emulator.protocol.messages import Abort, Content, stamp_of
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from emulator.runtime.node import Value
from solvers.backends import Backend
from solvers.base import Verdict
from solvers.central import find_design, find_reference
from solvers.design.recovery import Method, Source, best_draws_for
from solvers.matrices import is_rank_one
from solvers.objectives.base import Objective
from solvers.problem import Design, LocalView, Problem

_INFEASIBLE = Abort("infeasible", "the solver at the root found the gathered problem infeasible", "solver")
_SOLVES_A_TX = 3  # a central solve costs about this many local ones for each Tx
_POWER_CONTROLS_A_SOLVE = 10


async def transmitter(node: Node, view: LocalView, settings: TxSettings) -> None:
    await take_part(node, _Transmitter(view, settings), view.peers, settings)


class _Transmitter:
    codec = CODEC

    def __init__(self, view: LocalView, settings: TxSettings) -> None:
        self._view, self._settings = view, settings

    def decider(self, node: Node, tree: Tree) -> Decider:
        return _Root(node, tree, Channels.of(self._view, stamp_of(node.now())), self._view.objective, self._settings)

    async def commitment(self, node: Node, decision: PlainDecision) -> Committed:
        share = decision.by_member[self._view.index]
        return Committed.of(decision, beams_in(share), np.array(share.split_ratios), self._view)


class _Root(Decider):
    """It computes in two steps, the eigenvectors and then any search for better beams. The cost of a search is known
    only afterwards, so its result waits for that long."""

    def __init__(self, node: Node, tree: Tree, own: Channels, objective: Objective, settings: TxSettings) -> None:
        self._node, self._tree, self._objective, self._settings = node, tree, objective, settings
        self._upward = EagerConvergecast[Channels](tree)
        self._upward.heard[tree.index] = (own,)
        self._steps: Iterator[Work] | None = None
        self._best: PlainDecision | None = None
        self._error_scale, self._seed = 1.0, int(node.random.integers(2**63))

    @property
    def cutoff(self) -> float:
        return self._settings.deadline

    @property
    def due(self) -> float:
        return -inf if self._steps or self._group else inf

    def resume(self) -> Work | None:
        if self._steps is None and (group := self._group):
            self._node.emit(Became("iterating"))
            self._steps = self._solve(group)
        return next(self._steps) if self._steps else None

    def best(self, is_out_of_time: bool) -> Decision | Abort | None:
        omission = Omission.DEADLINE if is_out_of_time else Omission.ABORTED
        return replace(self._best, omissions=(omission,)) if self._best else BY_THE_DEADLINE

    def hear(self, peer: int, message: Content) -> None:
        if isinstance(message, Gathered):
            self._upward.heard[peer] = message.each

    def statements(self) -> Iterator[tuple[int, Content]]:
        return ((peer, Gathered(each)) for peer, each in self._upward.statements(self._upward.latest().values()))

    @property
    def _group(self) -> list[Channels] | None:
        found = list(self._upward.latest().values()) if self._upward.peer == self._tree.index else None
        return found if found and is_group(found) else None

    def _solve(self, group: Sequence[Channels]) -> Iterator[Work]:
        problem, settings, a_solve = problem_of(group, self._objective), self._settings, _SOLVES_A_TX * len(group)
        if settings.sampled_outage:
            backend = Backend(settings.solver)
            self._error_scale = yield from _computed(partial(self._calibrate, problem, backend), 0)
            yield from _waiting(backend, a_solve)
            problem = replace_fields(problem, radii=self._error_scale * problem.radii)
        if problem.objective.is_maximised:
            yield from self._ascend(group, problem, a_solve)
        reference = yield from _computed(partial(find_reference, problem, settings.solver), a_solve)
        if reference.relaxation.verdict is not Verdict.SOLVED:
            is_infeasible = reference.relaxation.verdict is Verdict.INFEASIBLE
            failed = Abort("solver_failure", "the root found no accurate solution of the relaxation")
            yield Work(lambda: _INFEASIBLE if is_infeasible else failed, 0)
        is_simple = all(map(is_rank_one, reference.relaxation.matrices))
        methods: list[Method] = ["eigenvector", settings.method]
        for method in dict.fromkeys(methods[: 1 if is_simple else 2]):
            backend = Backend(settings.solver)
            search = partial(find_design, reference, backend, method, settings.candidates, self._random())
            found = yield from _computed(search, 0)
            yield from _waiting(backend, a_solve)
            yield Work(partial(self._keep, group, problem, found), 0)
        yield Work(lambda: self._best or no_design(settings.method, best_draws_for(len(group))), 0)

    def _ascend(self, group: Sequence[Channels], problem: Problem, a_solve: float) -> Iterator[Work]:
        """A round of prices costs a local solve for each Tx."""
        steps, spent = ascents(problem, self._settings), 0.0
        while True:
            ascent = yield from _computed(partial(next, steps), 0)
            effort = a_solve * ascent.central_solves + len(group) * (1 + ascent.rounds)
            yield from _pausing(effort - spent, a_solve)
            yield Work(partial(self._take, group, problem, ascent), 0)
            spent = effort

    def _take(self, group: Sequence[Channels], problem: Problem, ascent: Ascent) -> Decision | Abort | None:
        served = np.array([rx for each in group for rx in each.reached[: len(each.limits.targets)]])
        if ascent.witnesses:
            for each, witness in zip(group, ascent.witnesses, strict=True):
                self._node.emit(
                    Testified(ascent.bound, replace_fields(witness, reached=served[witness.reached]), each.agent)
                )
            self._node.emit(Proved(frozenset(each.agent for each in group), ascent.bound, ascent.bound))
        found, design = ascent.conclusion, ascent.design
        if isinstance(found, Abort) or design is None:
            return found
        self._keep(group, problem, (design, found.source), found.gain)
        return (
            replace(self._best, omissions=found.omissions, confirmed=found.confirmed)
            if self._best and ascent.is_final
            else None
        )

    def _random(self) -> np.random.Generator:
        """The same candidates each time, so that the design whose outage was sampled is found again."""
        return np.random.default_rng(self._seed)

    def _calibrate(self, problem: Problem, backend: Backend) -> float:
        from solvers.outage import tightest_scale

        def design_for(scaled: Problem) -> Design | None:
            if scaled.objective.is_maximised:
                ascent = ascend(scaled, settings)
                backend.central_solves += ascent.central_solves + ascent.rounds // _SOLVES_A_TX
                return ascent.design
            reference, backend.central_solves = find_reference(scaled, settings.solver), backend.central_solves + 1
            is_solved = reference.relaxation.verdict is Verdict.SOLVED
            found = is_solved and find_design(reference, backend, settings.method, settings.candidates, self._random())
            return found[0] if found else None

        settings = self._settings
        return tightest_scale(problem, settings.sampled_outage or 0.0, design_for, self._seed + 1)

    def _keep(
        self,
        group: Sequence[Channels],
        problem: Problem,
        found: tuple[Design, Source] | None,
        gain: float | None = None,
    ) -> None:
        if found is None or (self._best and (1 / gain if gain else found[0].power) >= self._best.cost):
            return
        (design, source), shares = found, []
        for tx, each in enumerate(group):
            beams, ratios = design.beams[problem.owners == tx], design.split_ratios[problem.owners == tx]
            power = float(np.sum(np.abs(beams) ** 2))
            shares.append(Share(each.agent, power, beams.tobytes(), (1.0,) * len(beams), tuple(ratios.tolist())))
        decision = PlainDecision.of(self._tree.order.ballot, source, 0, tuple(shares))
        self._best = replace(decision, error_scale=self._error_scale, gain=gain)
        self._node.emit(Found(self._best.members, gain or design.power))


def _waiting(backend: Backend, a_solve: float) -> Iterator[Work]:
    return _pausing(a_solve * backend.central_solves + backend.power_controls / _POWER_CONTROLS_A_SOLVE, a_solve)


def _pausing(effort: float, a_solve: float) -> Iterator[Work]:
    """As long as its work took, a little at a time, so that a deadline can come in between."""
    yield from [Work(lambda: None, a_solve)] * int(effort // a_solve)
    yield Work(lambda: None, effort % a_solve)


def _computed(function: Callable[[], Value], effort: float) -> Generator[Work, None, Value]:
    results: list[Value] = []
    yield Work(lambda: results.append(function()), effort)
    return results[0]
