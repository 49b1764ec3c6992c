"""What ADMM adds to the Tx's messages: those that count far links, and those that steer a level."""

from emulator.problems.beamforming.agents.bounds.messages import Call, Replies
from emulator.problems.beamforming.agents.messages import Decision, Offer, singles
from emulator.protocol.messages import Compact, Rank, codec_for
from emulator.protocol.vetting import require
from solvers.ascent.elastic import Elastic


class Trial(Compact, tag=7, frozen=True):
    """A subtree's part of a design whose far interference the root wants summed."""

    ballot: Rank
    number: int
    design: Decision


class FarSum(Compact, tag=8, frozen=True):
    ballot: Rank
    number: int  # of the trial
    members: frozenset[int]
    unit: float
    sums: bytes  # singles, rounded up: at each receiver the most that far links deliver, then minus the least


class FarNoise(Compact, tag=9, frozen=True):
    ballot: Rank
    revision: int
    noise: dict[int, tuple[float, ...]]  # for each Tx of a subtree: the most at each own receiver, then the least
    prices: bytes = b""  # singles: (surplus, intake) x receiver


class Steer(Compact, tag=13, frozen=True):
    ballot: Rank
    revision: int
    terms: dict[int, tuple[Elastic, ...]]  # of each Tx's receivers
    fee: float


CODEC = codec_for(Offer, Decision, Trial, FarSum, FarNoise, Steer, Call, Replies)


def numbers_in(
    message: Offer | Decision | Trial | FarSum | FarNoise | Steer | Call | Replies, far_receivers: int
) -> list[float]:
    match message:
        case FarSum():
            require(len(message.sums) == 8 * far_receivers)
            return [message.unit, *singles(message.sums)]
        case FarNoise():
            require(far_receivers > 0 and len(message.prices) == 8 * far_receivers)
            return [*(each for sums in message.noise.values() for each in sums), *singles(message.prices)]
        case Steer():
            require(all(min(each) >= 0 and each.stiffness > 0 for own in message.terms.values() for each in own))
            return [message.fee, *(number for own in message.terms.values() for each in own for number in each)]
        case Trial():  # which may precede a subtree's shares
            return message.design.numbers() if message.design.shares else [message.design.power]
    return message.numbers()
