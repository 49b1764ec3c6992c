"""A Tx's offer of beam directions, and the way back from a decision to its beam.

A Tx that restarts has forgotten the direction that it offered, and must still commit the design that the
others hold. So the offer carries the directions along, masked with a stream keyed by the Tx's own channels:
the one thing that it knows again after a crash, and that nobody else knows.
"""

import hashlib
from math import inf
from typing import cast

import numpy as np

from emulator.problems.beamforming.agents.messages import Decision, Limits, Offer, Targets
from solvers.base import Complexes, Floats
from solvers.columns import column_shares, columns_of
from solvers.design.recovery import beam_sets
from solvers.interfaces import power_of
from solvers.links import Links
from solvers.matrices import factors_of, is_rank_one
from solvers.power_control import Member
from solvers.problem import CAPS, Hardware, LocalView, Receiver

_SEED_BYTES = 8
_ANY_SPLIT = Hardware().split_range


def make_offer(
    links: Links, peers: tuple[int, ...], matrix: Complexes, candidates: int, seed: int, gaussian: bool
) -> Offer:
    view, nonce, factors = links.view, seed.to_bytes(_SEED_BYTES), factors_of(matrix, gaussian)
    columns = columns_of(links, beam_sets(factors, seed, candidates), column_shares(len(factors)))
    gains, sealed = columns.tobytes(), nonce + _mask(links, nonce, factors.tobytes())
    return Offer(view.index, peers, view.reached, limits_of(view), power_of(matrix), gains, sealed, is_rank_one(matrix))


def own_part(links: Links, decision: Decision) -> tuple[Complexes, Floats]:
    """The beam and the split ratio of each of this Tx's receivers."""
    share = decision.by_member[links.view.index]
    nonce, masked = share.sealed[:_SEED_BYTES], share.sealed[_SEED_BYTES:]
    factors = np.frombuffer(_mask(links, nonce, masked), np.complex128).reshape(len(share.scales), links.dimension, -1)
    beams = beam_sets(factors, int.from_bytes(nonce), decision.candidate + 1)[-1]
    return np.sqrt(share.scales)[:, None] * beams @ links.basis.T, np.array(share.split_ratios)


def limits_of(view: LocalView) -> Limits:
    hardware, width = view.hardware, 2 * len(view.radii) + 1 + (0 if view.may_reduce else view.channels.shape[1])
    own, each, total = (cap if cap < inf else None for cap in (getattr(hardware, name) for name in CAPS))
    split_range = None if hardware.split_range == _ANY_SPLIT else hardware.split_range
    weights = view.objective.weights if view.objective.is_maximised else ()
    return Limits(tuple(map(_targets, view.receivers)), width, own, each, split_range, total, weights)


def member_of(reached: tuple[int, ...], limits: Limits) -> Member:
    caps = {name: getattr(limits, name) or inf for name in CAPS}
    hardware = Hardware(split_range=limits.split_range or _ANY_SPLIT, **caps)
    return Member(reached, [Receiver(*each) for each in limits.targets], hardware)


def _targets(receiver: Receiver) -> Targets:
    return cast(Targets, tuple(map(float, vars(receiver).values())))


def _mask(links: Links, nonce: bytes, data: bytes) -> bytes:
    stream = hashlib.shake_256(links.view.channels.tobytes() + nonce).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(stream)).to_bytes(len(data))
