"""What the root keeps: every Tx's columns, the prices that it has called, and the bound that the answers prove."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.bounds.messages import Ask, Call, Introduction, Purpose, Reply
from emulator.problems.beamforming.agents.messages import Decision, Offer
from emulator.problems.beamforming.agents.offers import member_of
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.protocol.events import Proved
from emulator.protocol.messages import Abort, Order, Rank
from solvers.backends import Backend
from solvers.base import Floats
from solvers.columns import LINES, column_shares
from solvers.prices.answer import Income
from solvers.prices.group import Group
from solvers.prices.master import Master, Plan

PROVED_INFEASIBLE = "the Tx proved that no design exists"
DIVERGED = Abort("infeasible", "the prices grew without bound, as they do when no design exists", "divergence")
_HOPELESS, _BOUNDLESS = 1e9, 1e100  # a bound, and the master's cost: times what the Tx would spend alone
_ROUNDS_TO_REFUTE = 40
_ROUGHNESS = 0.3  # of the gap: prices from inside what the columns allow are steadier than those at a corner
_MARGIN, _FIRST_MARGIN, _MARGIN_DECAY, _LEAST_MARGIN = 0.03, 1e-2, 0.7, 1e-6  # under the caps, for the power control
_WIDE_MARGIN = 1e-3  # once it has settled with no design
_EXACT = 1e-7
_USED, _IDLE_ROUNDS = 1e-3, 4  # a column with less of its Tx's power for so long is dropped
_NAMED = 1e-6
_RUNAWAY = 1e3  # times what the Tx would spend alone


@dataclass
class _Column:
    numbers: Floats
    used: int  # the round
    cost: float = 1.0
    lines: Floats | None = None


@dataclass
class _Sender:
    introduction: Introduction
    boot: int = -1
    serial: int = 0
    columns: dict[int, _Column] = field(default_factory=dict)
    offer: Offer | None = None  # its latest design
    best_guide: Floats | None = None
    income: Income = field(default_factory=Income)
    thetas_above: tuple[float, ...] = ()


class ColumnPool:
    def __init__(
        self, ballot: Rank, introductions: Sequence[Introduction], first_number: int = 0, is_near_only: bool = False
    ) -> None:
        """`is_near_only` says that the introductions leave out far links. It can then only prove."""
        self._is_near_only = is_near_only
        self.members = frozenset(each.agent for each in introductions)
        self.call = Call(ballot, first_number, Purpose.OPEN, None, ())
        self.rounds, self.gap = 0, 1.0
        self.bound = 0.0  # proved
        self.estimate = 0.0  # what the bound would be if no Tx could do better than its answer
        self.plan: Plan | None = None
        self.design_cost = inf  # of the cheapest so far
        self.has_settled = False
        self.thetas: dict[int, float] = {}  # of the Tx that have answered the latest call
        self.is_provable = True
        self._senders = {each.agent: _Sender(each) for each in introductions}
        members = [member_of(each.reached, each.limits) for each in introductions]
        self._group = Group(members, [each.limits.width for each in introductions])
        self._prices = np.zeros(self._group.size)
        self._named: dict[int, dict[int, tuple[int, ...]]] = {}  # by call and Tx

    @property
    def is_complete(self) -> bool:
        return len(self.thetas) == len(self.members)

    @property
    def offers(self) -> list[Offer]:
        return [each.offer for each in self._senders.values() if each.offer]

    @cached_property
    def master(self) -> Master:
        return Master(self._group, self._tables())

    def hear(self, reply: Reply) -> None:
        sender = self._senders.get(reply.agent)
        if sender is None or (reply.boot, reply.serial) <= (sender.boot, sender.serial):
            return
        with suppress(ValueError):
            if reply.columns:
                self._enter(sender, reply)
            sender.boot, sender.serial = reply.boot, reply.serial
            if reply.call == self.call.key or (self.call.purpose == Purpose.OPEN and reply.columns):
                self.thetas[reply.agent], sender.income = reply.theta, reply.income or Income()
                sender.thetas_above = reply.thetas_above

    def review(self) -> bool:
        """Whether the answers to the latest call prove a better bound."""
        group, before = self._group, self.bound
        if self.call.purpose == Purpose.OPEN:
            return False
        if self.is_complete:
            self.bound = max(before, group.bound(self._prices, np.array([self.thetas[tx] for tx in self._senders])))
        if self.call.purpose == Purpose.GENERATE:
            guess = group.bound(self._prices, self._earned())
            self.estimate = max(self.estimate, self.bound, guess if self.is_complete else 0.0)
            if self.plan:
                self.gap = float(
                    np.clip(
                        1 - max(self.estimate, min(guess, self.plan.cost * (1 - self.gap / 5))) / self.plan.cost, 0, 1
                    )
                )
        return self.bound > before

    def proof(self) -> Proved:
        return Proved(self.members, self.bound, self.call.key)

    def refutation(self) -> Abort | None:
        """Says so if there is no design."""
        if self.bound == inf:
            return Abort("infeasible", PROVED_INFEASIBLE, "proof")
        if self.rounds >= _ROUNDS_TO_REFUTE and self.bound > _HOPELESS * self.master.lone_powers.sum():
            reason = f"the prices grew without bound, and a design would need over {self.bound:.2g} mW"
            return Abort("infeasible", reason, "divergence")
        if self.plan and self.plan.cost > _BOUNDLESS * self.master.lone_powers.sum():
            return DIVERGED  # with no proof in sight, and before the numbers overflow
        return None

    def design(self, order: Order) -> Decision | None:
        """Along each Tx's latest principal beams."""
        return Offers(order, self.offers, 0.0, Backend("fast")).cheapest()

    def call_next(self, purpose: Purpose = Purpose.GENERATE) -> bool:
        """Whether the master found prices. If not, the call asks for more columns at the last ones."""
        if has_planned := self.replan():
            self.call_plan(purpose)
        else:
            self.call_prices(Purpose.GENERATE)
        return has_planned

    def replan(self) -> bool:
        """Whether the master found prices."""
        self.rounds += 1
        margin = max(min(_MARGIN * self.gap, _FIRST_MARGIN * _MARGIN_DECAY**self.rounds), _LEAST_MARGIN)
        margin = max(margin, _WIDE_MARGIN * (self.has_settled and self.design_cost == inf))
        costs = [np.array([each.cost for each in sender.columns.values()]) for sender in self._senders.values()]
        roughness = _ROUGHNESS * (1.0 if self._is_refuting and self.rounds % 3 else self.gap)
        if self.plan and self.plan.bought > 2 * self.design_cost:
            # Far more power would do without buying. A rough solve stops too near the origin to find that.
            roughness = _EXACT
        plan = self.master.solve(self._tables(), costs, roughness, margin)
        self.plan = plan or self.plan
        return plan is not None

    def call_plan(self, purpose: Purpose) -> Call:
        """Right after `replan` has succeeded."""
        assert self.plan
        prices, asks = self._without_bystanders(self.plan), []
        for (tx, sender), places, weights in zip(
            self._senders.items(), self._group.places, self.plan.weights, strict=True
        ):
            power = float(weights.sum())
            shares = dict(zip(sender.columns, (weights / (power or 1.0)).tolist(), strict=True))
            for number, share in shares.items():
                if share > _USED * min(1.0, 10 * self.gap + _USED):
                    sender.columns[number].used = self.rounds
                elif sender.columns[number].used < self.rounds - _IDLE_ROUNDS and len(sender.columns) > 1:
                    del sender.columns[number]
            named = tuple(each for each in sender.columns if shares[each] > _NAMED or purpose == Purpose.REFINE)
            packed = np.array([shares[each] for each in named], np.float32).tobytes()
            asks.append(Ask(tx, prices[places].tobytes(), sender.boot, named, power, packed))
        return self._issue(purpose, prices, asks)

    def call_prices(self, purpose: Purpose, own_prices: Sequence[Floats] | None = None) -> Call:
        """Each member's prices for its own receivers, or else the last ones again."""
        prices = self._prices
        if own_prices is not None:
            prices = np.append(
                np.hstack(own_prices).clip(0) * self._group.is_needed, np.zeros(len(self._group.antenna_caps))
            )
        if self._is_near_only:
            asks = [Ask(tx, b"") for tx in self._senders]
            self.call = replace(self._issue(purpose, prices, asks), prices=self._group.by_receiver(prices).tobytes())
            return self.call
        asks = [Ask(tx, prices[places].tobytes()) for tx, places in zip(self._senders, self._group.places, strict=True)]
        return self._issue(purpose, prices, asks)

    def call_level_prices(self) -> Call:
        """For a better bound without a master, once all have answered."""
        thetas = np.array([self.thetas[tx] for tx in self._senders])
        self._prices = self._group.levelled(self._prices, thetas, [each.income for each in self._senders.values()])
        return self.call_prices(Purpose.PROVE)

    def _issue(self, purpose: Purpose, prices: Floats, asks: list[Ask]) -> Call:
        number, self._prices, self.thetas = self.call.number + 1, prices, {}
        self._named = {each: named for each, named in self._named.items() if each > number - _IDLE_ROUNDS}
        self._named[number] = {ask.tx: ask.columns for ask in asks}
        self.call = Call(self.call.ballot, number, purpose, self.gap, tuple(asks))
        return self.call

    def _earned(self) -> Floats:
        """By a mW of each Tx's answer to the latest call; 0 where it has not come."""
        return np.array(
            [
                float(self._group.earnings(place, self._prices, sender.best_guide)[0])
                if tx in self.thetas and sender.best_guide is not None
                else 0.0
                for place, (tx, sender) in enumerate(self._senders.items())
            ]
        )

    def _tables(self) -> list[Floats]:
        return [np.array([each.numbers for each in sender.columns.values()]) for sender in self._senders.values()]

    def _enter(self, sender: _Sender, reply: Reply) -> None:
        assert reply.columns
        columns, own = reply.columns, sender.introduction
        (design, guides), links = columns.unpacked(own), 2 * len(own.reached)
        if len(design) != len(column_shares(len(own.limits.targets))) or not np.any(guides[:, links] > 0):
            raise ValueError("the columns do not fit their sender")
        shape = len(design) + len(guides), len(own.limits.targets), LINES, 2
        lines = np.frombuffer(columns.lines).reshape(shape) if own.limits.weights else None
        if reply.boot != sender.boot:
            sender.columns = {}  # it could not mix them any more
        new = dict(enumerate(np.vstack([design, guides]), columns.first))
        for place, (number, row) in enumerate(new.items()):
            if (power := row[links]) > 0:
                sender.columns[number] = _Column(
                    row / power, self.rounds, lines=None if lines is None else lines[place] / power
                )
        named = self._named.get(reply.call[1], {}).get(reply.agent) if reply.call else None
        costs = np.frombuffer(columns.costs, np.float32).tolist()
        for number, cost in (
            *zip(named or (), costs, strict=False),
            *zip(reversed(new), reversed(costs), strict=False),
        ):
            if number in sender.columns:
                sender.columns[number].cost = cost
        sender.best_guide = guides[:1]
        sender.offer = Offer(
            reply.agent,
            (),
            own.reached,
            own.limits,
            design[0, links],
            columns.design,
            columns.sealed,
            lines=b"" if lines is None else lines[: len(design)].tobytes(),
        )

    @property
    def _is_refuting(self) -> bool:
        """Whether prices run away. A proof that there is no design needs every theta below zero, so the master then
        stays well inside what the columns allow in two rounds of three."""
        plan = self.plan
        return plan is not None and plan.bought > plan.cost / 2 and plan.cost > _RUNAWAY * self.master.lone_powers.sum()

    def _without_bystanders(self, plan: Plan) -> Floats:
        """Such a proof may also need the prices of receivers outside the conflict to be exactly zero."""
        if not self._is_refuting or self.rounds % 3 != 2:
            return plan.prices
        natural, prices = self.master.natural_prices.ravel(), plan.prices.copy()
        ratios = prices[: len(natural)] / np.where(natural > 0, natural, np.inf)
        prices[: len(natural)] *= ratios > ratios.max() ** 0.5
        return prices
