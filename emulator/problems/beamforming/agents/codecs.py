"""The messages of each algorithm on the wire, and the numbers in them that must be finite."""

import numpy as np

from emulator.problems.beamforming.agents.bounds.messages import Call, Columns, Introduction, Replies, Reply
from emulator.problems.beamforming.agents.gather.messages import Channels, Gathered, PlainDecision, PlainShare
from emulator.problems.beamforming.agents.messages import (
    CellDecision,
    CellOffer,
    CellShare,
    Decision,
    FarNoise,
    FarSum,
    Limits,
    PairDecision,
    PairOffer,
    PairShare,
    Trial,
)
from emulator.protocol.messages import codec_for
from emulator.protocol.vetting import require
from solvers.base import Floats
from solvers.columns import column_shares

PAIR_CODEC = codec_for(PairOffer, PairDecision, Trial, FarSum, FarNoise, Call, Replies)
CELL_CODEC = codec_for(CellOffer, CellDecision, Call, Replies)
GATHER_CODEC = codec_for(CellOffer, PlainDecision, Gathered)


def numbers_in(message: object, far_receivers: int) -> list[float]:
    """Every real number of the Tx's own types. Raises ValueError where their parts do not fit."""
    match message:
        case FarSum():
            require(len(message.sums) == 4 * far_receivers)
            return [message.unit, *_singles(message.sums)]
        case FarNoise():
            require(all(0 <= receiver < far_receivers for receiver in message.noise))
            return list(message.noise.values())
        case Trial(design=decision) | (Decision() as decision):
            require(len(decision.shares) <= decision.size and decision.candidate >= 0)
            require(bool(decision.shares) or isinstance(message, Trial))  # which may precede a subtree's shares
            return [decision.power, *(each for share in decision.shares for each in numbers_in(share, far_receivers))]
        case Call():
            require(all(len(ask.shares) == 4 * len(ask.columns) for ask in message.asks))
            arrays = [each for ask in message.asks for each in (np.frombuffer(ask.prices), _singles(ask.shares))]
            return [*(ask.power for ask in message.asks), *np.concatenate([[], *arrays])]
        case Replies() | Gathered():
            return [number for each in message.each for number in numbers_in(each, far_receivers)]
        case Reply(columns=columns, introduction=introduction):
            return [message.theta, *numbers_in(columns, far_receivers), *numbers_in(introduction, far_receivers)]
        case Columns():
            return [message.scale, *np.frombuffer(message.design), *_singles(message.guides), *_singles(message.costs)]
        case Introduction():
            return _numbers_of(message.limits, len(message.reached))
        case Channels():
            count = len(message.reached)
            rows = np.frombuffer(message.channels, complex).reshape(count, -1)
            shapes = np.frombuffer(message.shapes or b"", complex)
            require(len(message.radii) == 8 * count and rows.size > 0 and shapes.size in (0, rows.size * rows.shape[1]))
            limits = _numbers_of(message.limits, count - message.far)
            return [*limits, *np.frombuffer(message.radii), *np.abs(rows).ravel(), *np.abs(shapes)]
        case PlainShare():
            beams = np.frombuffer(message.sealed, complex).reshape(len(message.split_ratios), -1)
            return [message.power, *message.split_ratios, *np.abs(beams).ravel()]
        case PairShare():
            return [message.power, message.split_ratio]
        case CellShare():
            require(len(message.scales) == len(message.split_ratios) and min(message.scales) >= 0)
            return [message.power, *message.scales, *message.split_ratios]
        case PairOffer():
            require(message.reached[:1] == (message.agent,) and len(message.gains) > 0)
            gains = np.frombuffer(message.gains).reshape(2, -1, len(message.reached))
            require(len(message.prices) in (0, 16))
            return [message.power, *message.targets, *gains.ravel(), *np.frombuffer(message.prices)]
        case CellOffer(limits=limits):
            numbers = _numbers_of(limits, len(message.reached))
            require(len(message.gains) > 0 and len(message.prices) in (0, 16 * len(limits.targets)))
            gains = np.frombuffer(message.gains).reshape(-1, len(column_shares(len(limits.targets))), limits.width)
            return [message.power, *numbers, *gains.ravel(), *np.frombuffer(message.prices)]
    return []


def _numbers_of(limits: Limits, reached: int) -> list[float]:
    require(0 < len(limits.targets) <= reached < limits.width / 2)
    caps = (cap for cap in (limits.max_power, limits.max_antenna_power) if cap is not None)
    return [*np.ravel(limits.targets), *caps, *limits.split_range]


def _singles(data: bytes) -> Floats:
    return np.frombuffer(data, np.float32).astype(float)
