"""One Tx's answer to prices: its most valuable beams of unit power, and a limit on what any could earn."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.base import Complexes, Floats, SolverError
from solvers.links import Links, span_of
from solvers.prices.search import best_beam
from solvers.proof import Witness

if TYPE_CHECKING:
    from solvers.fast.answer import FastAnswer

_LARGEST_QUICK_ORDER, _LARGEST_EXACT_ORDER = 8, 16
_TIGHT, _TIGHT_AMONG_MANY, _MANY_LINKS = 2e-5, 5e-3, 256
_ROUNDING = 1e-14
RAISES = np.array([1.001, 1.004, 1.016, 1.064, 1.25, 2, 10, 1e12])  # of the SINR targets


class Income(NamedTuple):
    """Where a Tx's best mW earns the most, and how much."""

    amount: float = 1.0
    harvester: int = -1  # another Tx's receiver that it feeds; or -1 for its own receivers


@dataclass(frozen=True, eq=False)
class Answer:
    matrices: Complexes  # one for each own receiver, in the Tx's basis, with a total power of 1
    theta: float  # no mW earns more at these prices, less those of its antennas
    witness: Witness
    income: Income = field(default_factory=Income)


class Answerer:
    """A small Tx that answers again and again solves the relaxation. Any other first tries the local search."""

    def __init__(self, links: Links, is_repeated: bool) -> None:
        self._links, self._receivers = links, links.view.receivers
        self._is_exact = len(self._receivers) > 1 or (is_repeated and links.dimension <= _LARGEST_QUICK_ORDER)
        self._own_weights = np.array([1 / (rx.sinr or 1) for rx in self._receivers])

    @cached_property
    def _exact(self) -> "FastAnswer":
        from solvers.fast.answer import FastAnswer

        return FastAnswer(self._links)

    def answer(
        self, prices: Floats, antenna_prices: Floats, charges: Complexes | None = None, near: Complexes | None = None
    ) -> Answer:
        """`prices` is (surplus, intake) x receiver reached, per mW. Each matrix W also pays tr(charge W), which the
        limit ignores. The search starts from the unit beams `near`."""
        links, count = self._links, len(self._receivers)
        scaled = prices * links.gains
        charged = np.zeros((count, links.dimension, links.dimension), dtype=complex) if charges is None else charges
        if len(antenna_prices):
            charged = charged + np.diag(antenna_prices)
        found = None if self._is_exact else self._searched(scaled, charged, near)
        # While others refine, a Tx that has never mixed beams has no use for the relaxation's second one.
        is_pure = links.view.objective.is_maximised and charges is not None and not charges.any()
        may_solve = links.dimension <= _LARGEST_EXACT_ORDER and not is_pure
        if found is None or (may_solve and not self._is_tight(scaled, charged, *found)):
            found = self._solved(scaled, charged) or found or self._searched(scaled, charged, near)
        matrices, errors = found
        errors = (
            errors * np.sqrt(np.minimum(links.radii**2 / np.maximum(self._sizes(errors), 1e-300), 1))[..., None, None]
        )
        earnings = self._earnings(scaled, errors) - (np.diag(antenna_prices) if len(antenna_prices) else 0)
        weights = np.array([self._weights(scaled, own) for own in range(count)])
        can_earn = np.where(links.radii > 0, weights, weights.sum(axis=1, keepdims=True)).max() > 0
        theta = float(np.linalg.eigvalsh(earnings).max() + _ROUNDING * np.abs(earnings).max()) if can_earn else 0.0
        if theta > 0 and not antenna_prices.any() and self._always_loses(scaled, errors, earnings):
            theta = 0.0
        physical = np.sqrt(links.gains)[:, None, None] * errors @ links.basis.T
        witness = Witness(np.array(links.receivers), prices, antenna_prices, physical)
        return Answer(matrices, theta, witness, self._income(scaled, matrices, errors))

    def _income(self, scaled: Floats, matrices: Complexes, errors: Complexes) -> Income:
        is_own = np.arange(len(self._links.gains)) < len(self._receivers)
        own = float(np.vdot(matrices, self._earnings(scaled * is_own, errors)).real)
        rows = errors[1].copy()
        rows[:, 0] += self._links.channels
        fed = scaled[1] * ~is_own * np.sum(rows.conj() @ matrices.sum(axis=0) * rows, axis=(1, 2)).real
        best = int(fed.argmax())
        return Income(float(fed[best]), self._links.receivers[best]) if fed[best] > max(own, 0) else Income(own)

    def thetas_above(self, answer: Answer) -> Floats:
        """What its witness shows at the same prices, if its own SINR targets rise by each of RAISES."""
        links, count = self._links, len(self._receivers)
        scaled = answer.witness.prices * links.gains
        errors = answer.witness.errors @ links.basis.conj() / np.sqrt(links.gains)[:, None, None]
        earnings, rows = self._earnings(scaled, errors), errors[0, :count].copy()
        rows[:, 0] += links.channels[:count]
        signals = (scaled[0, :count] * self._own_weights)[:, None, None] * (rows.swapaxes(1, 2) @ rows.conj())
        charges = np.diag(answer.witness.antenna_prices) if len(answer.witness.antenna_prices) else 0
        raised = earnings - charges - (1 - 1 / RAISES)[:, None, None, None] * signals
        return np.asarray(np.linalg.eigvalsh(raised).max(axis=(1, 2)) + _ROUNDING * np.abs(earnings).max())

    def single_beam(self, prices: Floats, antenna_prices: Floats, charges: Complexes, starts: Complexes) -> Complexes:
        """For a Tx with one receiver: the matrix of the best beam that the search finds from any of these."""
        scaled = prices * self._links.gains
        charged = charges + (np.diag(antenna_prices) if len(antenna_prices) else 0)
        found = (self._searched(scaled, charged, start[None]) for start in starts)
        return max(found, key=lambda each: self._value(scaled, charged, *each)[0])[0]

    def first_beams(self) -> Complexes:
        """Before any prices: as if a mW cost the same at every receiver that it reaches."""
        links, beams = self._links, []
        for own, rx in enumerate(self._receivers):
            prices = np.zeros((2, len(links.gains)))
            prices[0] = links.gains / links.gains[own]
            prices[0, : len(self._receivers)] *= [each.sinr > 0 for each in self._receivers]
            prices[0 if rx.sinr else 1, own] = 1
            beams.append(best_beam(links, self._weights(prices, own), None, None)[0])
        return np.array(beams)

    def _weights(self, scaled: Floats, own: int) -> Floats:
        weights = scaled * [[-1.0], [1.0]]
        weights[0, own] *= -self._own_weights[own]
        return weights

    def _earnings(self, scaled: Floats, errors: Complexes) -> Complexes:
        """For each own receiver, the matrix A with which its W earns at most tr(A W)."""
        rows = errors.copy()
        rows[:, :, 0] += self._links.channels
        flat = rows.reshape(-1, rows.shape[3])
        weights = np.array([self._weights(scaled, own).ravel() for own in range(len(self._receivers))])
        return np.asarray((flat.T * np.repeat(weights, rows.shape[2], axis=1)[:, None, :]) @ flat.conj())

    def _always_loses(self, scaled: Floats, errors: Complexes, earnings: Complexes) -> bool:
        """Whether every beam that a priced receiver hears at all earns less than nothing. The others earn exactly 0."""
        size = np.abs(earnings).max()
        if np.linalg.eigvalsh(earnings).max() > _ROUNDING * size:
            return False
        rows = errors.copy()
        rows[:, :, 0] += self._links.channels
        heard = span_of(rows[scaled > 0].reshape(-1, rows.shape[3]))
        return bool(np.linalg.eigvalsh(heard.conj().T @ earnings @ heard).max() < -_ROUNDING * size)

    def _sizes(self, errors: Complexes) -> Floats:
        axes = self._links.axes
        plain = errors if axes is None else np.linalg.solve(axes, errors.swapaxes(2, 3))
        return np.asarray(np.sum(np.abs(plain) ** 2, axis=(2, 3)))

    def _searched(self, scaled: Floats, charged: Complexes, near: Complexes | None) -> tuple[Complexes, Complexes]:
        found = []
        for own in range(len(charged)):
            beam, errors = best_beam(
                self._links, self._weights(scaled, own), charged[own], None if near is None else near[own]
            )
            matrices = np.zeros_like(charged)
            matrices[own] = np.outer(beam, beam.conj())
            found.append((matrices, errors))
        return found[0] if len(found) == 1 else max(found, key=lambda each: self._value(scaled, charged, *each)[0])

    def _value(
        self, scaled: Floats, charged: Complexes, matrices: Complexes, errors: Complexes
    ) -> tuple[float, Complexes]:
        net = self._earnings(scaled, errors) - charged
        return float(np.vdot(matrices, net).real), net

    def _is_tight(self, scaled: Floats, charged: Complexes, matrices: Complexes, errors: Complexes) -> bool:
        value, net = self._value(scaled, charged, matrices, errors)
        if len(self._links.gains) > _MANY_LINKS:  # the program is then slow, and a theta below 1 limits no bound
            return bool(np.linalg.eigvalsh(net).max() <= (1 + _TIGHT_AMONG_MANY) * max(value, 1))
        return bool(np.linalg.eigvalsh(net).max() - value <= _TIGHT * max(abs(value), 1))

    def _solved(self, scaled: Floats, charged: Complexes) -> tuple[Complexes, Complexes] | None:
        # Paying back what a mW can lose at the least keeps the answer from being no power at all.
        unit = max(
            1.0, 1e-2 * float(np.max(scaled[0, : len(charged)] * self._own_weights)), 1e-2 * float(scaled[1].max())
        )
        refund = np.linalg.eigvalsh(charged).min() + unit
        try:
            matrices, errors = self._exact.solve(scaled / unit, (charged - refund * np.eye(charged.shape[1])) / unit)
        except SolverError:
            return None
        power = np.einsum("uaa->", matrices).real
        return (matrices / power, errors) if power > 0 else None
