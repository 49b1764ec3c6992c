"""A Tx's offer of beam directions, and the way back from a decision to its beam.

A Tx that restarts has forgotten the direction that it offered, and must still commit the design that the
others hold. So the offer carries the directions along, masked with a stream keyed by the Tx's own channels:
the one thing that it knows again after a crash, and that nobody else knows.
"""

import hashlib
from math import inf
from typing import cast

import numpy as np

from emulator.problems.beamforming.agents.messages import (
    CellOffer,
    CellShare,
    Decision,
    Limits,
    Offer,
    PairOffer,
    PairShare,
    Targets,
)
from solvers.base import Complexes, Floats
from solvers.columns import beam_sets, column_shares, columns_of, factors_of
from solvers.design.recovery import directions, factor_of, is_rank_one
from solvers.interfaces import power_of
from solvers.links import Links
from solvers.power_control import Member
from solvers.problem import CellView, Hardware, Receiver

_SEED_BYTES = 8


def make_offer(
    links: Links, peers: tuple[int, ...], matrix: Complexes, candidates: int, seed: int, gaussian: bool
) -> Offer:
    view, nonce = links.view, seed.to_bytes(_SEED_BYTES)
    factor = (factors_of if isinstance(view, CellView) else factor_of)(matrix, gaussian)
    common = view.index, peers, links.receivers, power_of(matrix), is_rank_one(matrix)
    sealed = nonce + _mask(links, nonce, factor.tobytes())
    if isinstance(view, CellView):
        columns = columns_of(links, beam_sets(factor, seed, candidates), column_shares(len(factor)))
        return CellOffer(*common, columns.tobytes(), sealed, True, b"", limits_of(view))
    gains = np.array(links.worst_gains(directions(factor, seed, candidates)))
    return PairOffer(*common, gains.tobytes(), sealed, True, b"", _targets(view.receiver))


def own_part(links: Links, decision: Decision) -> tuple[Complexes, Floats]:
    """The beam and the split ratio of each of this Tx's receivers."""
    share = next(share for share in decision.shares if share.tx == links.view.index)
    nonce, masked = share.sealed[:_SEED_BYTES], share.sealed[_SEED_BYTES:]
    factor, seed = np.frombuffer(_mask(links, nonce, masked), np.complex128), int.from_bytes(nonce)
    if isinstance(share, CellShare):
        beams = beam_sets(factor.reshape(len(share.scales), links.dimension, -1), seed, decision.candidate + 1)[-1]
        return np.sqrt(share.scales)[:, None] * beams @ links.basis.T, np.array(share.split_ratios)
    direction = directions(factor.reshape(links.dimension, -1), seed, decision.candidate + 1)[-1]
    return np.sqrt(share.power) * (links.basis @ direction)[None], np.array([cast(PairShare, share).split_ratio])


def limits_of(view: CellView) -> Limits:
    hardware, width = view.hardware, 2 * len(view.radii) + 1 + (0 if view.may_reduce else view.channels.shape[1])
    total, each = (cap if cap < inf else None for cap in (hardware.max_power, hardware.max_antenna_power))
    return Limits(tuple(map(_targets, view.receivers)), total, each, hardware.split_range, width)


def member_of(reached: tuple[int, ...], limits: Limits) -> Member:
    hardware = Hardware(limits.max_power or inf, limits.max_antenna_power or inf, limits.split_range)
    return Member(reached, [Receiver(*each) for each in limits.targets], hardware)


def _targets(receiver: Receiver) -> Targets:
    return cast(Targets, tuple(map(float, vars(receiver).values())))


def _mask(links: Links, nonce: bytes, data: bytes) -> bytes:
    stream = hashlib.shake_256(links.view.channels.tobytes() + nonce).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(stream)).to_bytes(len(data))
