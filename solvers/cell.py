"""One Tx's cell as the solvers want it: its links, and units in which each beam and each need is of size about one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.base import Complexes, Floats
from solvers.links import Links
from solvers.problem import LocalView, Receiver

_PASSES = 3
_IDLE = 1e-7  # of a Tx's power: a beam that carries only energy, and less than this, is the solver's noise


@dataclass(frozen=True, eq=False)
class Cell:
    links: Links
    units: Floats  # of each own receiver's matrix, in mW
    back: Complexes | None = None  # where the links are seen in other coordinates V: W = back V back^H

    @classmethod
    def alone(cls, links: Links) -> "Cell":
        return cls.together([links])[0]

    @classmethod
    def together(cls, links: Sequence[Links]) -> "list[Cell]":
        """Guesses each beam's power: enough for its receiver's demand, and to outshine what no beam can avoid there."""
        lone = [_demands(each.view) / each.gains[: len(each.view.receivers)] for each in links]
        reached = np.concatenate([each.receivers for each in links])
        leaks = [each.gains * (each.radii**2 + (each.dimension == 1)).clip(0, 1) for each in links]
        units = lone
        for _ in range(_PASSES):
            leaked = np.bincount(
                reached, np.concatenate([leak * unit.sum() for leak, unit in zip(leaks, units, strict=True)])
            )
            wanted = []
            for each, leak, unit, least in zip(links, leaks, units, lone, strict=True):
                own, sinr = len(unit), np.array([rx.sinr for rx in each.view.receivers])
                others = leaked[list(each.receivers[:own])] - leak[:own] * unit
                wanted.append(np.maximum(least, sinr * others / each.gains[:own]))
            units = wanted
        return [cls(each, unit) for each, unit in zip(links, units, strict=True)]

    @property
    def view(self) -> LocalView:
        return self.links.view

    @property
    def unit(self) -> float:
        """Of the sum of its matrices."""
        return float(self.units.sum())

    @property
    def arriving(self) -> Floats:
        """The unit of each own receiver's needs."""
        return self.units * self.links.gains[: len(self.units)]

    @property
    def value_units(self) -> Floats:
        """Of the local problem's values."""
        outgoing = self.links.gains[len(self.units) :] * self.unit
        return np.concatenate([outgoing, outgoing, self.arriving, self.arriving])

    def surplus_mix(self, own: int) -> Floats:
        """The weights of the matrices in W_r - gamma * (the others), in the unit of W_r."""
        return np.where(
            np.arange(len(self.units)) == own, 1.0, -self.view.receivers[own].sinr * self.units / self.units[own]
        )

    def scaled(self, factor: float) -> "Cell":
        return replace(self, units=factor * self.units)

    def matrices(self, scaled: Complexes) -> Complexes:
        """In mW. Beams that carry only energy act as one sum, so they take its eigenvectors in turn."""
        stack = self.units[:, None, None] * scaled
        stack = stack if self.back is None else self.back @ stack @ self.back.conj().T
        carriers = [own for own, rx in enumerate(self.view.receivers) if not rx.sinr]
        if carriers:
            strengths, axes = np.linalg.eigh(stack[carriers].sum(axis=0))
            strengths *= strengths > _IDLE * np.trace(stack.sum(axis=0)).real
            stack[carriers] = 0
            for rank, (strength, axis) in enumerate(zip(strengths[::-1], axes.T[::-1], strict=True)):
                stack[carriers[min(rank, len(carriers) - 1)]] += strength * np.outer(axis, axis.conj())
        return stack


def demand_within(rx: Receiver, split_range: Sequence[float]) -> float:
    """`Receiver.demand`, with what its splitter must waste."""
    low, high = split_range if rx.sinr and rx.harvest else (0.0, 1.0)
    return max(rx.harvest_input / (1 - low), rx.sinr * (rx.antenna_noise + rx.circuit_noise / high))


def _demands(view: LocalView) -> Floats:
    return np.array([demand_within(rx, view.hardware.split_range) for rx in view.receivers])


def with_caps_times(links: Links, factor: float) -> Links:
    return replace(links, view=replace(links.view, hardware=links.view.hardware.with_caps_times(factor)))


def with_sinr_times(links: Links, factor: float) -> Links:
    return with_sinr(links, factor * np.array([rx.sinr for rx in links.view.receivers]))


def with_sinr(links: Links, targets: Floats) -> Links:
    each = zip(links.view.receivers, targets.tolist(), strict=True)
    return replace(links, view=links.view.with_receivers(replace(rx, sinr=sinr) for rx, sinr in each))


def fixed_ratio(rx: Receiver, split_range: Sequence[float]) -> float | None:
    """The split ratio, where there is no choice."""
    if not (rx.sinr and rx.harvest):
        return float(rx.sinr > 0)
    return split_range[0] if split_range[0] == split_range[1] else None
