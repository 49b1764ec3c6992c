"""One Tx under `gather`. The root solves from the channels that it has been sent, and from nothing else."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace as replace_fields
from functools import partial
from math import inf

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import BY_THE_DEADLINE, no_design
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
from emulator.protocol.events import Became, Found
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
        return _Root(node, tree, Channels.of(self._view, stamp_of(node.now())), self._settings)

    async def commitment(self, node: Node, decision: PlainDecision) -> Committed:
        share = decision.by_member[self._view.index]
        return Committed.of(decision, beams_in(share), np.array(share.split_ratios), self._view.carriers)


class _Root(Decider):
    """It computes in two steps, the eigenvectors and then any search for better beams. The cost of a search is known
    only afterwards, so its result waits for that long."""

    def __init__(self, node: Node, tree: Tree, own: Channels, settings: TxSettings) -> None:
        self._node, self._tree, self._settings = node, tree, settings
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
        problem, settings, a_solve = problem_of(group), self._settings, _SOLVES_A_TX * len(group)
        if settings.sampled_outage:
            backend = Backend(settings.solver)
            self._error_scale = yield from _computed(partial(self._calibrate, problem, backend), 0)
            yield from _waiting(backend, a_solve)
            problem = replace_fields(problem, radii=self._error_scale * problem.radii)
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

    def _random(self) -> np.random.Generator:
        """The same candidates each time, so that the design whose outage was sampled is found again."""
        return np.random.default_rng(self._seed)

    def _calibrate(self, problem: Problem, backend: Backend) -> float:
        from solvers.outage import tightest_scale

        def design_for(scaled: Problem) -> Design | None:
            reference, backend.central_solves = find_reference(scaled, settings.solver), backend.central_solves + 1
            is_solved = reference.relaxation.verdict is Verdict.SOLVED
            found = is_solved and find_design(reference, backend, settings.method, settings.candidates, self._random())
            return found[0] if found else None

        settings = self._settings
        return tightest_scale(problem, settings.sampled_outage or 0.0, design_for, self._seed + 1)

    def _keep(self, group: Sequence[Channels], problem: Problem, found: tuple[Design, Source] | None) -> None:
        if found is None or (self._best and found[0].power >= self._best.power):
            return
        (design, source), shares = found, []
        for tx, each in enumerate(group):
            beams, ratios = design.beams[problem.owners == tx], design.split_ratios[problem.owners == tx]
            power = float(np.sum(np.abs(beams) ** 2))
            shares.append(Share(each.agent, power, beams.tobytes(), (1.0,) * len(beams), tuple(ratios.tolist())))
        decision = PlainDecision.of(self._tree.order.ballot, source, 0, tuple(shares))
        self._best = replace(decision, error_scale=self._error_scale)
        self._node.emit(Found(self._best.members, design.power))


def _waiting(backend: Backend, a_solve: float) -> Iterator[Work]:
    """As long as its work took, a little at a time, so that a deadline can come in between."""
    effort = a_solve * backend.central_solves + backend.power_controls / _POWER_CONTROLS_A_SOLVE
    yield from [Work(lambda: None, a_solve)] * int(effort // a_solve)
    yield Work(lambda: None, effort % a_solve)


def _computed(function: Callable[[], Value], effort: float) -> Generator[Work, None, Value]:
    results: list[Value] = []
    yield Work(lambda: results.append(function()), effort)
    return results[0]
