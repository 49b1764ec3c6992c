"""One Tx that keeps interference budgets. It holds its node and a view with no channels, and nothing else."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import cycle, islice
from math import ceil, inf

import msgspec
import numpy as np

from emulator.problems.beamforming.agents.on_air import Aired
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.events import Became, Solved
from emulator.runtime import Codec, Node
from emulator.runtime.node import INSTANT
from solvers.base import Complexes, Floats, SolverError
from solvers.budgets.fit import Fit, Fitter
from solvers.budgets.moving import Bargaining, Bid
from solvers.budgets.rule import Grant, Grantor, Holder, Receipt
from solvers.fading import Estimate
from solvers.problem import LocalView

_TERM, _ESTIMATES_A_TERM = 1.0, 8  # the least, in seconds and in estimates
_LOOKAHEAD = 0.25  # of a term, for which beams must stay within the rule
_CALM = 0.05  # seconds: nobody speaks before then, so a Tx that boots earlier cannot have given its word
_FEWEST_A_TICK, _TURNS_A_TERM = 8, 8  # messages; and those to each peer


Standing = Mapping[tuple[int, int], float]  # the budgets that need no message, by receiver and interferer


class Word(msgspec.Struct, array_like=True):
    """All that a Tx has to say to a peer. A later one makes up for a lost one."""

    stamp: float
    echo: float  # of the peer's latest stamp
    kept: float  # the stamp of the latest grant that the beams keep
    budgets: tuple[float, ...]  # for the peer's links to own receivers
    bids: tuple[Bid, ...]  # for each budget that it holds


CODEC: Codec[Word] = Codec(Word)


async def transmitter(
    node: Node, view: LocalView, settings: TxSettings, standing: Standing, cap: float, talks: bool
) -> None:
    tx, boot = _Transmitter(node, view, settings, standing, cap), node.now()
    peers = view.peers if talks else ()
    a_tick = min(len(peers), max(_FEWEST_A_TICK, ceil(len(peers) * settings.interval * _TURNS_A_TERM / tx.term)))
    turns, fit_at = cycle(peers), boot
    speak_at = inf if not peers else boot if boot >= _CALM else _CALM + node.random.uniform(0, settings.interval)
    tx.begin(boot, is_first_life=boot < _CALM or not talks)
    node.emit(Became("iterating"))
    while True:
        if fit_at <= node.now() + INSTANT:
            estimate: Estimate = node.sense()
            await tx.fit(estimate)
            fit_at = estimate.next_at + INSTANT
        if speak_at <= node.now() + INSTANT:
            for peer in islice(turns, a_tick):
                node.send(peer, CODEC.encode(tx.word_for(peer)))
            speak_at = max(speak_at + settings.interval, node.now())
        while packet := await node.receive(min(fit_at, speak_at) - node.now()):
            tx.hear(packet.sender, CODEC.decode(packet.payload))


class _Transmitter:
    def __init__(self, node: Node, view: LocalView, settings: TxSettings, standing: Standing, cap: float) -> None:
        self.term = max(_TERM, _ESTIMATES_A_TERM * settings.estimate_every)  # the same at all Tx
        self._node, self._view, self._widening, self._standing = node, view, settings.widening, standing
        self._fitter, self._reached = Fitter(view, cap), list(view.reached)
        # By peer: the places among its victims that the peer serves, and among its own that the peer reaches.
        self._out = {peer: [at for at, rx in enumerate(view.victims) if view.owners[rx] == peer] for peer in view.peers}
        self._into = {
            peer: [at for at, rx in enumerate(view.served) if peer in view.sources[rx]] for peer in view.peers
        }
        self._bargaining = Bargaining(len(view.victims), len(view.served))

    def begin(self, boot: float, is_first_life: bool) -> None:
        view, life = self._view, (self.term, boot, is_first_life)
        self._holders = {
            peer: Holder(tuple(self._standing[view.victims[at], view.index] for at in places), *life)
            for peer, places in self._out.items()
        }
        self._grantors = {
            peer: Grantor(tuple(self._standing[view.served[at], peer] for at in places), *life)
            for peer, places in self._into.items()
        }

    async def fit(self, estimate: Estimate) -> None:
        view, now = self._view, self._node.now()
        held = {peer: each.held(now, now + _LOOKAHEAD * self.term) for peer, each in self._holders.items()}
        assumed = {peer: each.assumed(now, now + _LOOKAHEAD * self.term) for peer, each in self._grantors.items()}
        budgets, interference = np.zeros(len(view.victims)), [0.0] * len(view.served)
        for peer, grantor in self._grantors.items():
            budgets[self._out[peer]] = held[peer]
            for at, each, standing in zip(self._into[peer], assumed[peer], grantor.standing, strict=True):
                interference[at] += each if each < inf else standing  # it cannot know yet, and does its best
        channels, radii = estimate.channels[self._reached], self._widening * estimate.radii[self._reached]
        fit = await self._node.compute(partial(self._fitted, channels, radii, budgets, interference))
        self._bargaining.observe(now, fit, channels[: len(view.served)])
        until = min((self._holders[peer].air(each) for peer, each in held.items()), default=inf)
        relied_until = min((self._grantors[peer].air(each) for peer, each in assumed.items()), default=inf)
        by_link = {
            (view.served[at], peer): each
            for peer, places in self._into.items()
            for at, each in zip(places, assumed[peer], strict=True)
        }
        by_victim = dict(zip(view.victims, budgets.tolist(), strict=True))
        self._node.emit(Solved(fit.power, inf))
        self._node.emit(Aired(fit.beams, fit.split_ratios, estimate.number, until, by_victim, by_link, relied_until))

    def word_for(self, peer: int) -> Word:
        now = self._node.now()
        grant, receipt = self._grantors[peer].grant(now), self._holders[peer].receipt(now)
        return Word(now, grant.echo, receipt.echo, grant.budgets, self._bargaining.bids(self._out[peer]))

    def hear(self, peer: int, word: Word) -> None:
        now, grantor = self._node.now(), self._grantors[peer]
        if word.stamp > grantor.heard:
            since = min(word.stamp - grantor.heard, self.term)
            grantor.hear(now, Receipt(word.stamp, word.kept))
            self._holders[peer].hear(now, Grant(word.stamp, word.echo, word.budgets))
            if now < grantor.relies_until:
                self._bargaining.note_round_trip(now - grantor.relies_until + self.term)
                links = zip(self._into[peer], grantor.wanted, grantor.standing, word.bids, strict=True)
                grantor.wanted = tuple(self._bargaining.moved(*each, since) for each in links)

    def _fitted(self, channels: Complexes, radii: Floats, budgets: Floats, interference: list[float]) -> Fit:
        """Silence keeps every budget."""
        if budgets.all():
            with suppress(SolverError):
                return self._fitter.fit(channels, radii, budgets, interference)
        own = len(interference)
        return Fit(
            np.zeros_like(channels[:own]), np.full(own, 0.5), 0.0, False, 0 * budgets, 0 * budgets, np.zeros(own)
        )
