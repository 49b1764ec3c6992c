"""Unlike all other messages, these hold channels and beams as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emulator.problems.beamforming.agents.messages import Decision, Limits, Offer, Share
from emulator.problems.beamforming.agents.offers import limits_of, member_of
from emulator.protocol.messages import Compact, codec_for
from emulator.protocol.vetting import require
from solvers.base import Complexes
from solvers.objectives.base import Objective
from solvers.problem import LocalView, Problem


class Channels(Compact, frozen=True):
    agent: int
    boot: int
    serial: int
    peers: tuple[int, ...]
    reached: tuple[int, ...]  # its own receivers first, and those at the end of far links last
    limits: Limits
    far: int  # how many of those
    channels: bytes
    radii: bytes
    shapes: bytes | None

    @classmethod
    def of(cls, view: LocalView, boot: int) -> "Channels":
        whole = view.over_every_link()
        shapes = None if view.shapes is None else view.shapes.tobytes()
        return cls(
            view.index,
            boot,
            0,
            view.peers,
            whole.reached,
            limits_of(view),
            len(whole.victims) - len(view.victims),
            whole.channels.tobytes(),
            whole.radii.tobytes(),
            shapes,
        )

    def numbers(self) -> list[float]:
        count = len(self.reached)
        rows, shapes = (
            np.frombuffer(self.channels, complex).reshape(count, -1),
            np.frombuffer(self.shapes or b"", complex),
        )
        require(len(self.radii) == 8 * count and rows.size > 0 and shapes.size in (0, rows.size * rows.shape[1]))
        return [
            *self.limits.numbers(count - self.far),
            *np.frombuffer(self.radii),
            *np.abs(rows).ravel(),
            *np.abs(shapes),
        ]


class Gathered(Compact, tag=12, frozen=True):
    each: tuple[Channels, ...]

    def numbers(self) -> list[float]:
        return [number for each in self.each for number in each.numbers()]


class PlainDecision(Decision, frozen=True):
    """In the place of what is sealed, its shares have the beams."""

    error_scale: float = 1.0  # on the radii that it holds for

    def numbers(self) -> list[float]:
        return [
            self.error_scale,
            *super().numbers(),
            *(each for share in self.shares for each in np.abs(beams_in(share)).ravel()),
        ]


CODEC = codec_for(Offer, PlainDecision, Gathered)


def beams_in(share: Share) -> Complexes:
    return np.frombuffer(share.sealed, complex).reshape(len(share.split_ratios), -1)


def problem_of(group: Sequence[Channels], own: Objective | None = None) -> Problem:
    """Its Tx are those of the list, and its receivers are theirs in turn. `own` is the objective of any one of them."""
    members = [member_of(each.reached, each.limits) for each in group]
    served = [rx for member in members for rx in member.reached[: len(member.receivers)]]
    row, antennas = {rx: place for place, rx in enumerate(served)}, len(group[0].channels) // (2 * len(group[0].radii))
    channels, radii = np.zeros((len(served), len(group), antennas), dtype=complex), np.zeros((len(served), len(group)))
    shapes = None if group[0].shapes is None else np.zeros((*channels.shape, antennas), dtype=complex)
    far = np.zeros(radii.shape, dtype=bool)
    for tx, each in enumerate(group):
        rows = [row[rx] for rx in each.reached]
        channels[rows, tx] = np.frombuffer(each.channels, complex).reshape(-1, antennas)
        radii[rows, tx], far[rows[len(rows) - each.far :], tx] = np.frombuffer(each.radii), True
        if shapes is not None and each.shapes:
            shapes[rows, tx] = np.frombuffer(each.shapes, complex).reshape(-1, antennas, antennas)
    receivers = tuple(rx for member in members for rx in member.receivers)
    serving = tuple(tx for tx, member in enumerate(members) for _ in member.receivers)
    hardware = tuple(member.hardware for member in members)
    problem = Problem(channels, radii, receivers, shapes, far if far.any() else None, serving, hardware)
    if not (own and own.is_maximised):
        return problem
    objective = replace(own, weights=tuple(weight for each in group for weight in each.limits.weights))
    return replace(problem, objective=objective, harvester=own.harvester)
