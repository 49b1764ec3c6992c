from dataclasses import dataclass
from math import inf

import pytest

from solvers.budgets.rule import Grant, Grantor, Holder, Receipt
from tests.support.leases import walk


@pytest.mark.parametrize("bounds", [((2, 1), 1, 2), ((1, 2), 1, 2), ((2, 2), 1, 0)])
def test_no_interleaving_loss_or_crash_lets_a_tx_emit_more_than_is_assumed(bounds):
    states, broken = walk(*bounds)
    assert states > 10_000 and broken is None


class GrantsAtOnce(Grantor):
    def grant(self, now):
        self.on_air, kept = (inf,), self.on_air
        grant, self.on_air = super().grant(now), kept
        return grant


class AssumesACutAtOnce(Grantor):
    def assumed(self, now, until):
        return self.wanted


@dataclass
class ForgetsItsGrants(Grantor):
    def __post_init__(self):
        self.is_first_life = True
        super().__post_init__()


class EchoesAtOnce(Holder):
    def receipt(self, now):
        return Receipt(now, self.grant.stamp if self.grant else -inf)


@dataclass
class ForgetsItsWord(Holder):
    def __post_init__(self):
        pass


class HeedsItsLastLife(Holder):
    def hear(self, now, grant):
        super().hear(
            now, Grant(grant.stamp, max(grant.echo, self.boot) if not self.is_first_life else grant.echo, grant.budgets)
        )


class NeverLetsGo(Holder):
    def air(self, budgets):
        super().air(budgets)
        return inf


@pytest.mark.parametrize(
    "kinds",
    [(each, Holder) for each in (GrantsAtOnce, AssumesACutAtOnce, ForgetsItsGrants)]
    + [(Grantor, each) for each in (EchoesAtOnce, ForgetsItsWord, HeedsItsLastLife, NeverLetsGo)],
    ids=lambda kinds: "-".join(each.__name__ for each in kinds),
)
def test_each_part_of_the_rule_is_needed(kinds):
    assert walk((1, 1), 1, 2, kinds)[1] or walk((2, 2), 1, 0, kinds)[1]


def test_a_cut_comes_into_force_and_lapses_with_the_peer():
    grantor, holder = Grantor((2.0,), 1.0, 0.0, True), Holder((2.0,), 1.0, 0.0, True)
    grantor.hear(0.1, holder.receipt(0.0))
    grantor.wanted = (0.5,)
    holder.hear(0.2, grantor.grant(0.1))
    assert (holder.held(0.2, 0.3), grantor.assumed(0.2, 0.3)) == ((0.5,), (2.0,))
    holder.air((0.5,))
    grantor.hear(0.4, holder.receipt(0.3))
    assert [grantor.assumed(now, now) for now in (0.5, 1.15)] == [(0.5,), (2.0,)]
    assert [holder.held(now, now) for now in (1.15, 1.25)] == [(0.5,), (2.0,)]
