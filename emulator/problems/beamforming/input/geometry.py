"""Drawn channels of the geometric model, with the positions that they come from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.problems.beamforming.input.keys import Channel
from emulator.problems.beamforming.input.positions import Sites
from emulator.runtime.randomness import random_stream
from solvers.base import Complexes, Floats, Ints
from solvers.channels import Propagation, draw_receivers, draw_sites, faded, ground_distances, in_range, line_of_sight
from solvers.path_loss import SURROUNDINGS
from solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Layout:
    """In metres."""

    tx: Floats
    rx: Floats


@dataclass(frozen=True, eq=False)
class Scatter:
    """What it takes to let the drawn channels fade, as receivers x Tx."""

    layout: Layout
    gains: Floats
    rician_factors: Floats

    @property
    def spreads(self) -> Floats:
        return np.asarray(np.sqrt(self.gains / (1 + self.rician_factors)))

    def means(self, antennas: int) -> Complexes:
        towards = line_of_sight(self.layout.rx[:, None] - self.layout.tx, antennas)
        return np.asarray((self.spreads * np.sqrt(self.rician_factors))[..., None] * towards)


@dataclass(frozen=True, eq=False)
class Site:
    """What the figures of a design need."""

    problem: Problem
    layout: Layout | None
    is_transposed: bool  # a beam's gain is |h^T w|^2 for the channels as they were given


def draw_layout(keys: Channel, sites: Sites, owners: Ints, transmitters: int, random: np.random.Generator) -> Layout:
    given = dict(keys)
    ring = np.atleast_1d(given["receiver_distance"])
    if len(ring) not in (1, 2) or ring[0] > ring[-1]:
        raise InputError('channel.receiver_distance: give one length, or the nearest and farthest: ["4 m", "8 m"]')
    tx = draw_sites(random, transmitters, given["spacing"]) if sites.tx is None else sites.tx
    _check_count(tx, transmitters, "tx", len(owners) == transmitters)
    rx = draw_receivers(random, tx[owners], ring[0], ring[-1]) if sites.rx is None else sites.rx
    _check_count(rx, len(owners), "rx", len(owners) == transmitters)
    return Layout(tx, rx)


def draw_geometric(
    keys: Channel, layout: Layout, owners: Ints, antennas: int, random: np.random.Generator, seed: int
) -> tuple[Complexes, Scatter, tuple[str, ...]]:
    given, tx, rx = dict(keys), layout.tx, layout.rx
    reach = given["interference_range"] if keys.far_links == "absent" else np.inf
    if keys.path_loss is None:
        propagation = Propagation(given["reference_gain"], given["path_loss_exponent"], given["rician_factor"], reach)
        gains, notes = propagation.gains(tx, rx, owners), tuple[str, ...]()
        factors = np.full(gains.shape, given["rician_factor"])
    else:
        present = in_range(tx, rx, reach, owners)
        gains, in_sight, notes = _standard_gains(keys, ground_distances(tx, rx), present, seed)
        gains, factors = gains * present, given["rician_factor"] * in_sight
    return faded(random, tx, rx, antennas, gains, factors), Scatter(layout, gains, factors), notes


def _standard_gains(
    keys: Channel, ground: Floats, present: NDArray[np.bool_], seed: int
) -> tuple[Floats, NDArray[np.bool_], tuple[str, ...]]:
    """Each link has its own line of sight and its own shadow."""
    given = dict(keys)
    if keys.path_loss == "umi" and (low := [key for key in ("tx_height", "rx_height") if given[key] <= 1]):
        raise InputError(
            f'channel.{low[0]}: "umi" counts heights above the 1 m of its surroundings; give more than 1 m'
        )
    model = SURROUNDINGS[given["path_loss"]](given["frequency"] / 1e9, given["tx_height"], given["rx_height"])
    chance = model.chance_of_sight(ground) if keys.line_of_sight == "random" else float(keys.line_of_sight == "always")
    in_sight = random_stream(seed, "line of sight").random(ground.shape) < chance
    shadows = random_stream(seed, "shadowing").standard_normal(ground.shape) if keys.shadowing else 0.0
    gains = given["antenna_gain"] * 10 ** (-model.loss(ground, in_sight, shadows) / 10)
    note = (
        f'Some links lie outside the {model.valid_range} for which "{keys.path_loss}" holds; they use its formula too.'
    )
    return gains, in_sight, (note,) * bool(np.any(present & ~model.is_valid(ground)))


def _check_count(points: Floats, count: int, role: str, is_paired: bool) -> None:
    if len(points) != count:
        those = "pairs" if is_paired else {"tx": "Tx", "rx": "receivers"}[role]
        more = ", or say in system.serving which Tx serves each" * (role == "rx" and len(points) > count)
        raise InputError(
            f"channel.{role}_positions: it has {len(points)} entries for {count} {those}; give [x, y], or a row, "
            f"for each{more}"
        )
