"""One Tx's part in price coordination: it answers the root's calls, and passes calls down and replies up."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from msgspec.structs import replace as with_fields

from emulator.problems.beamforming.agents.bounds.messages import (
    Ask,
    Call,
    Purpose,
    Replies,
    Reply,
)
from emulator.problems.beamforming.agents.bounds.replies import Replier
from emulator.problems.beamforming.agents.offers import limits_of
from emulator.protocol.convergecast import EagerConvergecast
from emulator.protocol.events import Testified
from emulator.protocol.local import Standing, Work
from emulator.protocol.messages import Content, Rank, stamp_of
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.base import Complexes, Floats
from solvers.links import Links
from solvers.prices.columns import ColumnGenerator
from solvers.prices.far import answer_over_every_link

_OPENING_SOLVES = 4


class Responder:
    def __init__(self, node: Node, tree: Tree, links: Links, is_repeated: bool) -> None:
        self.upward = EagerConvergecast[Reply](tree)
        self.call: Call | None = None
        # The Tx whose offers came through each child. `Tree.below` keeps those that have left, and a relay would wait.
        self.beyond: dict[int, frozenset[int]] = {}
        self.on_answer: Callable[[Call, Ask], None] = lambda call, ask: None
        self._node, self._tree, self._near, self._is_repeated = node, tree, links, is_repeated
        self._beams: Complexes | None = None  # on the antennas, for a proof with far links to start from
        self._boot, self._serial = stamp_of(node.now()), 0
        self._wants_to_open = False
        self._answered: tuple[Rank, int] | None = None
        self._forwarded: tuple[Reply, ...] = ()
        self._standing = Standing(self._statements)

    @cached_property
    def links(self) -> Links:
        """With any far links. Only a small group uses them in this form."""
        return Links.of(self._near.view.over_every_link()) if self._near.view.far else self._near

    def start_from(self, matrices: Complexes, sinr: Floats | None = None) -> None:
        """Those of ADMM, before a proof; and their targets, if those are not its own."""
        if self._near.view.far:
            self._beams = self._near.factors(matrices)[:, :, 0]
        else:
            self._replier.start_from(matrices, sinr)

    @property
    def generator(self) -> ColumnGenerator:
        return self._replier.generator

    @cached_property
    def _replier(self) -> Replier:
        return Replier(self.links, self._boot, self._is_repeated, lambda: int(self._node.random.integers(2**63)))

    @property
    def last_number(self) -> int:
        """Of the calls under the present root."""
        return self.call.number if self.call and self.call.ballot == self._tree.order.ballot else 0

    @property
    def has_work(self) -> bool:
        return self._must_open or self._ask is not None

    def open(self) -> None:
        """From now on it introduces itself to every root."""
        self._wants_to_open = True

    def hear(self, peer: int, message: Call | Replies) -> None:
        if isinstance(message, Replies):
            self.upward.heard[peer] = message.each
        elif self.call is None or message.key > self.call.key:
            self.call = message
            self._wants_to_open |= message.purpose == Purpose.OPEN
        elif message.key == self.call.key:  # more Tx have come to lie beyond it
            asks = {ask.tx: ask for ask in (*self.call.asks, *message.asks)}
            self.call = with_fields(message, asks=tuple(asks.values()))

    def hear_of_restart(self, peer: int) -> None:
        """It may now take another way to the root, and a relay must not wait for it."""
        self.upward.heard.pop(peer, None)

    def work(self, afterwards: Callable[[], None]) -> Work | None:
        call, ask = self.call, self._ask

        def run() -> None:
            if call and ask:
                self._answer(call, ask)
            else:
                self._open()
            afterwards()

        return Work(run, 1 if ask else _OPENING_SOLVES) if self.has_work else None

    def statements(self) -> list[tuple[int, Content]]:
        if not (self.call or self.upward.heard):
            return []
        place = self._tree.order.ballot, self.upward.peer, set(self._tree.children), self._wants_to_open
        return self._standing.get((self.call, place, dict(self.upward.heard), dict(self.beyond)))

    def _statements(self) -> Iterator[tuple[int, Content]]:
        call, tree = self._current_call, self._tree
        routes = {
            peer: {reply.agent for reply in replies}
            for peer, replies in self.upward.heard.items()
            if peer != tree.index
        }
        routes |= {child: routes.get(child, set()) | self.beyond.get(child, set()) for child in tree.children}
        for peer, beyond in sorted(routes.items()) if call else ():
            assert call
            asks = tuple(ask for ask in call.asks if ask.tx in beyond)
            if asks or call.purpose == Purpose.OPEN:
                yield peer, with_fields(call, asks=asks)
            elif self._wants_to_open and not self._is_repeated:
                # After a restart a Tx under ADMM opens only when told to. Any other has a later call than this.
                yield peer, Call(call.ballot, 0, Purpose.OPEN, None, ())
        if self.upward.peer == tree.index:
            return
        # A relay waits for all whom it has asked, so that it speaks once in a round.
        replies, expected = self.upward.latest(), {tree.index}.union(*routes.values())
        asked = (replies.get(ask.tx) for ask in call.asks if ask.tx in expected) if call else ()
        if all(reply and call and (reply.call == call.key or reply.introduction) for reply in asked):
            self._forwarded = tuple(replies.values())
        yield from ((peer, Replies(each)) for peer, each in self.upward.statements(self._forwarded))

    @property
    def _current_call(self) -> Call | None:
        return self.call if self.call and self.call.ballot >= self._tree.order.ballot else None

    @property
    def _ask(self) -> Ask | None:
        call = self._current_call
        if call is None or call.key == self._answered:
            return None
        if not (own := [ask for ask in call.asks if ask.tx == self._tree.index]):
            return None
        if call.prices:
            return own[0] if (far := self._near.view.far) and len(call.prices) == 16 * len(far.radii) else None
        served = [rx.sinr > 0 for rx in self._near.view.receivers]
        fitting = (ask for ask in own if not ask.sinr or [each > 0 for each in ask.sinr] == served)
        return next((ask for ask in fitting if len(ask.prices) == self._price_bytes), None)

    @cached_property
    def _price_bytes(self) -> int:
        return 8 * (limits_of(self.links.view).width - 1)

    @property
    def _must_open(self) -> bool:
        """An opening reply serves any root, until an answer has taken its place."""
        call = self._current_call
        if not self._wants_to_open or (call and call.purpose not in (Purpose.OPEN, Purpose.PROVE)):
            return False
        own = self.upward.heard.get(self._tree.index)
        return not (own and own[0].introduction)

    def _open(self) -> None:
        self._serial += 1
        self.upward.heard[self._tree.index] = (self._replier.opening(self._serial, self._tree.peers),)

    def _answer(self, call: Call, ask: Ask) -> None:
        self._answered, self._serial = call.key, self._serial + 1
        if call.prices:
            answer = answer_over_every_link(self._near.view, np.frombuffer(call.prices).reshape(2, -1), self._beams)
            reply = Reply(self._tree.index, self._boot, self._serial, call.key, answer.theta, income=answer.income)
        else:
            reply, answer = self._replier.answer(self._serial, call, ask)
        self._node.emit(Testified(call.key, answer.witness))
        self.on_answer(call, ask)
        self.upward.heard[self._tree.index] = (reply,)
