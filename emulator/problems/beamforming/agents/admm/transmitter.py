"""One Tx: its local problem under the root's orders. It holds its node and its local view, and nothing else."""

import math

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import hopeless
from emulator.problems.beamforming.agents.admm.decider import TxDecider
from emulator.problems.beamforming.agents.admm.level import LevelTransmitter
from emulator.problems.beamforming.agents.admm.local_solver import AdjustableSolver
from emulator.problems.beamforming.agents.admm.margin import CapMargin
from emulator.problems.beamforming.agents.admm.messages import CODEC
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Decision, Offer, Stage, singles
from emulator.problems.beamforming.agents.offers import make_offer, own_part
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol import coordinate, refuse
from emulator.protocol.events import FellBack
from emulator.protocol.messages import Abort, Order, Rank
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.backends import Backend
from solvers.base import Complexes, InfeasibleError
from solvers.design.recovery import Refinement
from solvers.links import Links
from solvers.matrices import is_rank_one
from solvers.problem import LocalView

# Prices this many times a lone pair's mean that a design would cost about as many times its power.
_DIVERGED_PRICES = 1e7
_SUSPECT_PRICES = 1e4
_REFINEMENT_GROWTH = 1.08
_FAR_SLACK, _ROUGHEST = 100, 1e-2  # on the tolerance, where the far sums are only estimates
_NEARLY_SETTLED = 10  # tolerances
_EXTRA_SOLVES = 400  # for refinement; a higher level may also take as many as came before it


async def transmitter(node: Node, view: LocalView, settings: TxSettings) -> None:
    links = Links.of(view)
    if reason := hopeless(links):
        await refuse(node, CODEC, Abort("infeasible", reason))
    elif view.objective.is_maximised:
        await coordinate(node, LevelTransmitter(links, settings), settings)
    else:
        backend = Backend(settings.solver, lambda: node.emit(FellBack()))
        await coordinate(node, _Transmitter(links, settings, backend), settings)


class _Transmitter:
    noun, iterate = "Tx", None

    def __init__(self, links: Links, settings: TxSettings, backend: Backend) -> None:
        self.codec, self.scale = CODEC, math.ceil(math.log2(links.lone_power))
        self._links, self._settings, self._backend = links, settings, backend
        self._solver = AdjustableSolver(links, backend)
        self._margin = CapMargin(links, self._solver, settings.tolerance) if links.view.hardware.is_capped else None
        self._is_infeasible = False
        self.draft_stage: int | None = Stage.DRAFT if settings.deadline < settings.end_time else None
        self.algorithm = settings.algorithm(links.view, self._solver)
        self._decider: TxDecider | None = None
        self._noise_for: tuple[Rank, int] | None = None  # the ballot and revision of the noise in its solver
        self._refinement: Refinement | None = None

    @property
    def objective(self) -> float:
        return self.algorithm.power

    @property
    def magnitude(self) -> float | None:
        return getattr(self.algorithm, "stake", None)

    @property
    def solution(self) -> Complexes:
        return self._links.factors(self._solver.matrix())

    @property
    def is_refining(self) -> bool:
        return self._refinement is not None

    def task_of(self, order: Order) -> tuple[bool, int, int]:
        """Whether the Tx refine, to what level, and against which noise."""
        return order.stage == Stage.REFINEMENT, order.level, order.revision

    def begin(self, order: Order, solves: int) -> int:
        self._refinement = Refinement(_REFINEMENT_GROWTH) if order.stage == Stage.REFINEMENT else None
        return _EXTRA_SOLVES if self._refinement else max(_EXTRA_SOLVES, solves)

    def step(self, order: Order, has_solution: bool) -> None:
        if has_solution:
            self._follow_noise(order)
        cost = self._refinement.cost(self._solver.matrix()) if self._refinement and has_solution else None
        try:
            self.algorithm.step(cost)
        except InfeasibleError:
            self._is_infeasible = True
            raise
        if self._margin and not self._refinement:
            self._margin.fit(order.level, self.magnitude or self.objective + self._links.lone_power)

    def has_settled(self, order: Order, residual: float) -> bool:
        tolerance = self._settings.tolerance * 10.0**-order.level
        if self._links.view.far:
            tolerance = max(tolerance, min(_FAR_SLACK * tolerance, _ROUGHEST))
        if (
            self._margin
            and not self._refinement
            and not self._margin.suits(order.level, residual <= _NEARLY_SETTLED * tolerance)
        ):
            return False
        if not residual <= tolerance or self._noise_for != _noise_wanted(order):
            return False
        return self._refinement is None or is_rank_one(self._solver.matrix())

    def divergence(self, group_scale: int, has_failed: bool) -> Abort | None:
        if self._is_infeasible and has_failed:
            cause = "cannot meet its own receivers' targets, whatever the others do"
            return Abort("infeasible", f"Tx {self._links.view.index} {cause}")
        # Against the neediest Tx of the group: a strong link's prices are rightly high if a weak Tx must spare it.
        prices = self.algorithm.price_level() * math.ldexp(self._links.lone_power, -min(group_scale, 1000))
        if prices > (_SUSPECT_PRICES if has_failed else _DIVERGED_PRICES):
            where = f"Tx {self._links.view.index}"
            return Abort(
                "infeasible",
                f"the prices at {where} grew without bound, as they do when no design exists",
                "divergence",
            )
        return None

    def offer(self, order: Order, settled: bool, random: np.random.Generator) -> Offer:
        seed, gaussian = int(random.integers(2**63)), order.stage == Stage.GAUSSIAN
        matrix, prices = self._solver.matrix(), b""
        offer = make_offer(self._links, self.algorithm.peers, matrix, order.candidates, seed, gaussian)
        if self._decider and order.stage in (Stage.EIGENVECTOR, Stage.DRAFT):
            self._decider.responder.start_from(matrix)
            prices = self._solver.own_prices().tobytes()
        return replace(offer, settled=settled, prices=prices)

    def solves_the_problem(self, order: Order) -> bool:
        return order.stage == Stage.EIGENVECTOR and bool(order.revision or not self._links.view.far)

    def decider(self, node: Node, tree: Tree) -> TxDecider:
        self._decider = TxDecider(node, tree, self._links, self._settings, self._backend)
        return self._decider

    async def commitment(self, node: Node, decision: Decision) -> Committed:
        links = self._decider.responder.links if self._decider and decision.is_by_prices else self._links
        return Committed.of(decision, *own_part(links, decision), self._links.view)

    def _follow_noise(self, order: Order) -> None:
        wanted, told = _noise_wanted(order), self._decider and self._decider.far.noise
        if wanted == self._noise_for:
            return
        if wanted is None:
            self._solver.allow_for(None)
            self._noise_for = None
        elif told and (told.ballot, told.revision) == wanted and self._links.view.index in told.noise:
            sums = np.resize(told.noise[self._links.view.index], 2 * len(self._links.view.served))
            self._solver.allow_for(sums, singles(told.prices).reshape(2, -1))
            self._noise_for = wanted


def _noise_wanted(order: Order) -> tuple[Rank, int] | None:
    return (order.ballot, order.revision) if order.revision else None
