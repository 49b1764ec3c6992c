"""The root's books: every Tx's columns, the prices that it has called, and the bound that the answers prove."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np

from emulator.problems.beamforming.agents.bounds.messages import Ask, Bid, Call, Introduction, Purpose
from emulator.problems.beamforming.agents.messages import CellOffer
from emulator.problems.beamforming.agents.offers import member_of
from emulator.protocol.messages import Rank
from solvers.cells.columns import column_shares
from solvers.prices.master import Group, Master, Plan
from solvers.problem import Floats

_ROUGHNESS = 0.3  # of the gap: prices from inside what the columns allow are steadier than those at a corner
_ROOM, _FIRST_ROOM, _ROOM_DECAY, _LEAST_ROOM = 0.03, 1e-2, 0.7, 1e-6  # under the caps, for the power control
_WIDE_ROOM = 1e-3  # once it has settled with no design
_EXACT = 1e-7
_USED, _IDLE_ROUNDS = 1e-3, 4  # a column with less of its Tx's power for so long is dropped
_NAMED = 1e-6
_RUNAWAY = 1e3  # times what the Tx would spend alone


@dataclass
class _Column:
    numbers: Floats
    used: int  # the round
    cost: float = 1.0


@dataclass
class _Account:
    introduction: Introduction
    boot: int = -1
    serial: int = 0
    columns: dict[int, _Column] = field(default_factory=dict)
    offer: CellOffer | None = None  # its latest design
    best_guide: Floats | None = None


class Market:
    def __init__(self, ballot: Rank, introductions: Sequence[Introduction], first_number: int = 0) -> None:
        self.members = frozenset(each.agent for each in introductions)
        self.call = Call(ballot, first_number, Purpose.OPEN, None, ())
        self.rounds, self.gap = 0, 1.0
        self.bound = 0.0  # proved
        self.estimate = 0.0  # what the bound would be if no Tx could do better than its answer
        self.plan: Plan | None = None
        self.design_power = inf  # of the cheapest so far
        self.has_settled = False
        self.thetas: dict[int, float] = {}  # of the Tx that have answered the latest call
        self._accounts = {each.agent: _Account(each) for each in introductions}
        members = [member_of(each.reached, each.limits) for each in introductions]
        self._group = Group(members, [each.limits.width for each in introductions])
        self._prices = np.zeros(self._group.size)
        self._named: dict[int, dict[int, tuple[int, ...]]] = {}  # by call and Tx

    @property
    def is_complete(self) -> bool:
        return len(self.thetas) == len(self.members)

    @property
    def offers(self) -> list[CellOffer]:
        return [each.offer for each in self._accounts.values() if each.offer]

    @cached_property
    def master(self) -> Master:
        return Master(self._group, self._tables())

    def hear(self, bid: Bid) -> None:
        account = self._accounts.get(bid.agent)
        if account is None or (bid.boot, bid.serial) <= (account.boot, account.serial):
            return
        with suppress(ValueError):
            if bid.columns:
                self._enter(account, bid)
            account.boot, account.serial = bid.boot, bid.serial
            if bid.call == self.call.key or (self.call.purpose == Purpose.OPEN and bid.columns):
                self.thetas[bid.agent] = bid.theta

    def review(self) -> bool:
        """Whether the answers to the latest call prove a better bound."""
        group, before = self._group, self.bound
        if self.call.purpose == Purpose.OPEN:
            return False
        if self.is_complete:
            self.bound = max(before, group.bound(self._prices, np.array([self.thetas[tx] for tx in self._accounts])))
        if self.call.purpose == Purpose.TRADE:
            earned = [
                float(group.earnings(place, self._prices, account.best_guide)[0])
                if tx in self.thetas and account.best_guide is not None
                else 0.0
                for place, (tx, account) in enumerate(self._accounts.items())
            ]
            guess = group.bound(self._prices, np.array(earned))
            self.estimate = max(self.estimate, self.bound, guess if self.is_complete else 0.0)
            if self.plan:
                self.gap = float(
                    np.clip(
                        1 - max(self.estimate, min(guess, self.plan.cost * (1 - self.gap / 5))) / self.plan.cost, 0, 1
                    )
                )
        return self.bound > before

    def replan(self) -> bool:
        """Whether the master found prices."""
        self.rounds += 1
        room = max(min(_ROOM * self.gap, _FIRST_ROOM * _ROOM_DECAY**self.rounds), _LEAST_ROOM)
        room = max(room, _WIDE_ROOM * (self.has_settled and self.design_power == inf))
        costs = [np.array([each.cost for each in account.columns.values()]) for account in self._accounts.values()]
        roughness = _ROUGHNESS * (1.0 if self._is_refuting and self.rounds % 3 else self.gap)
        if self.plan and self.plan.bought > 2 * self.design_power:
            # Far more power would do without buying. A rough solve stops too near the origin to find that.
            roughness = _EXACT
        plan = self.master.solve(self._tables(), costs, roughness, room)
        self.plan = plan or self.plan
        return plan is not None

    def call_plan(self, purpose: Purpose) -> Call:
        """Right after `replan` has succeeded."""
        assert self.plan
        prices, asks = self._without_bystanders(self.plan), []
        for (tx, account), places, weights in zip(
            self._accounts.items(), self._group.places, self.plan.weights, strict=True
        ):
            power = float(weights.sum())
            shares = dict(zip(account.columns, (weights / (power or 1.0)).tolist(), strict=True))
            for number, share in shares.items():
                if share > _USED * min(1.0, 10 * self.gap + _USED):
                    account.columns[number].used = self.rounds
                elif account.columns[number].used < self.rounds - _IDLE_ROUNDS and len(account.columns) > 1:
                    del account.columns[number]
            named = tuple(each for each in account.columns if shares[each] > _NAMED or purpose == Purpose.REFINE)
            packed = np.array([shares[each] for each in named], np.float32).tobytes()
            asks.append(Ask(tx, prices[places].tobytes(), account.boot, named, power, packed))
        return self._issue(purpose, prices, asks)

    def call_prices(self, purpose: Purpose, own_prices: Sequence[Floats] | None = None) -> Call:
        """Each member's prices for its own receivers, or else the last ones again."""
        prices = self._prices
        if own_prices is not None:
            prices = np.append(
                np.hstack(own_prices).clip(0) * self._group.is_needed, np.zeros(len(self._group.antenna_caps))
            )
        asks = [
            Ask(tx, prices[places].tobytes()) for tx, places in zip(self._accounts, self._group.places, strict=True)
        ]
        return self._issue(purpose, prices, asks)

    def _issue(self, purpose: Purpose, prices: Floats, asks: list[Ask]) -> Call:
        number, self._prices, self.thetas = self.call.number + 1, prices, {}
        self._named = {each: named for each, named in self._named.items() if each > number - _IDLE_ROUNDS}
        self._named[number] = {ask.tx: ask.columns for ask in asks}
        self.call = Call(self.call.ballot, number, purpose, self.gap, tuple(asks))
        return self.call

    def _tables(self) -> list[Floats]:
        return [np.array([each.numbers for each in account.columns.values()]) for account in self._accounts.values()]

    def _enter(self, account: _Account, bid: Bid) -> None:
        assert bid.columns
        columns, sender = bid.columns, account.introduction
        (design, guides), links = columns.unpacked(sender), 2 * len(sender.reached)
        if len(design) != len(column_shares(len(sender.limits.targets))) or not np.any(guides[:, links] > 0):
            raise ValueError("the columns do not fit their sender")
        if bid.boot != account.boot:
            account.columns = {}  # it could not mix them any more
        new = dict(enumerate(np.vstack([design, guides]), columns.first))
        account.columns |= {
            number: _Column(row / row[links], self.rounds) for number, row in new.items() if row[links] > 0
        }
        named = self._named.get(bid.call[1], {}).get(bid.agent) if bid.call else None
        costs = np.frombuffer(columns.costs, np.float32).tolist()
        for number, cost in (
            *zip(named or (), costs, strict=False),
            *zip(reversed(new), reversed(costs), strict=False),
        ):
            if number in account.columns:
                account.columns[number].cost = cost
        account.best_guide = guides[:1]
        account.offer = CellOffer(
            bid.agent,
            (),
            sender.reached,
            design[0, links],
            True,
            columns.design,
            columns.sealed,
            True,
            b"",
            sender.limits,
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
