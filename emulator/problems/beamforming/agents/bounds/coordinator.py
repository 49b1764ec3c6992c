"""Joins the root's search by prices to the protocol: its rounds, and the time that it may take."""

from collections.abc import Iterator
from math import inf

from emulator.problems.beamforming.agents.aborts import BY_THE_DEADLINE
from emulator.problems.beamforming.agents.bounds.gain_pool import GainPool, Start
from emulator.problems.beamforming.agents.bounds.messages import Call, Replies
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.problems.beamforming.agents.bounds.rounds import Rounds, whole_group
from emulator.problems.beamforming.agents.bounds.search import PriceSearch
from emulator.problems.beamforming.agents.messages import Decision, Omission
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.local import Conclusion, Decider, Work
from emulator.protocol.messages import Abort, Content
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from emulator.runtime.node import INSTANT
from solvers.objectives.gain import Gain

_SHARE_OF_TIME = 0.75  # of what is left at the first design; the rest is for the agreement


class Coordinator(Decider):
    def __init__(
        self,
        node: Node,
        tree: Tree,
        responder: Responder,
        settings: TxSettings,
        best: Decision | None = None,
        start: Start | None = None,
    ) -> None:
        """`best` is a design that was found in another way, and `start` has its prices."""
        self._node, self._tree, self._responder, self._settings = node, tree, responder, settings
        self._search, self._start = PriceSearch(settings, node.emit, best), start
        self._rounds: Rounds | None = None
        self._cutoff = inf

    @property
    def cutoff(self) -> float:
        return min(self._cutoff, self._settings.deadline)

    @property
    def due(self) -> float:
        return -inf if self._responder.has_work else self._rounds.end if self._rounds else inf

    def resume(self) -> Work | None:
        if work := self._responder.work(self._listen):
            return work
        self._listen()
        rounds = self._rounds
        return (
            Work(lambda: self._conclude(rounds), rounds.effort)
            if rounds and rounds.end <= self._node.now() + INSTANT
            else None
        )

    def best(self, is_out_of_time: bool) -> Decision | Abort | None:
        if is_out_of_time and self._settings.deadline <= self._cutoff:
            return self._search.cut_short(Omission.DEADLINE) or BY_THE_DEADLINE
        return self._search.cut_short(Omission.OUT_OF_TIME if is_out_of_time else Omission.ABORTED)

    def hear(self, peer: int, message: Content) -> None:
        if isinstance(message, Call | Replies):
            self._responder.hear(peer, message)

    def hear_of_restart(self, peer: int) -> None:
        self._responder.hear_of_restart(peer)

    def statements(self) -> Iterator[tuple[int, Content]]:
        return iter(self._responder.statements())

    def _listen(self) -> None:
        tree, settings = self._tree, self._settings
        if self._rounds is None and tree.is_root and (group := whole_group(self._responder)):
            interval = settings.interval if settings.schedule == "async" else None
            objective, number = self._responder.links.view.objective, self._responder.last_number
            pool = (
                GainPool(objective, tree.order.ballot, group, number, settings.tolerance, self._start)
                if isinstance(objective, Gain)
                else ColumnPool(tree.order.ballot, group, number)
            )
            self._rounds = Rounds(self._node, self._responder, pool, interval)
        if self._rounds:
            self._rounds.listen()

    def _conclude(self, rounds: Rounds) -> Conclusion:
        search, before, now = self._search, self._search.best, self._node.now()
        rounds.count()
        conclusion = search.conclude(rounds.pool, self._tree.order)
        if search.best is not before:
            self._cutoff = min(self._cutoff, now + _SHARE_OF_TIME * (self._settings.end_time - now))
        if conclusion is None:
            rounds.announce(rounds.pool.call)
            rounds.is_patient = search.is_near_the_end(rounds.pool)
        return conclusion
