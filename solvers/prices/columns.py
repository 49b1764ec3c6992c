"""One Tx under price coordination: the columns that it has described, their mixture, and the next ones to describe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.base import Complexes, Floats
from solvers.cell import Cell, with_sinr
from solvers.columns import column_shares, columns_of, effects, surplus_lines
from solvers.interfaces import power_of
from solvers.links import Links
from solvers.matrices import factors_of, is_rank_one
from solvers.prices.answer import Answer, Answerer

# Guesses at (surplus, intake) prices, alike at all receivers, in units of one over the own link's gain.
_FIRST_PRICES = ((0.2, 0.3), (1.0, 0.3), (0.03, 0.3))
_TOWARDS_THE_ANSWER, _MOMENTUM = 0.35, 0.7
_MEMORY = 16  # rounds for which it keeps a column that the master has not named
_FIRST_PENALTY, _PENALTY_GROWTH, _LARGEST_PENALTY = 0.05, 1.4, 1e3
_ONE_BEAM, _RULED_OUT = 2e-5, 100.0
_PURE, _PURIFYING = 1e-4, 0.8  # of the share of a mixture's power outside its principal beams


@dataclass(frozen=True, eq=False)
class NewColumns:
    """New columns, numbered from `first`: those of `column_shares` along the design, and then the guides."""

    first: int
    design: Complexes  # a matrix of rank one for each own receiver, in mW
    guides: Floats  # further columns, of unit power. After an answer, that is the first.
    costs: Floats  # under refinement: of a mW of each column named, and of each new one
    lines: Floats | None = None  # the `surplus_lines` of all the new ones, under an objective that is maximised


class ColumnGenerator:
    def __init__(self, links: Links, is_repeated: bool) -> None:
        self.links, self._answerer, self._is_repeated = links, Answerer(links, is_repeated), is_repeated
        self._start: Complexes | None = None
        self.last_prices: Floats | None = None  # for earlier channels, which its opening answers too
        self._shares = column_shares(len(links.view.receivers))
        self._columns: dict[int, tuple[Complexes, int]] = {}  # each one's matrices, and the round that last named it
        self._count = self._rounds = self._refined = 0
        self._beams: Complexes | None = None  # the principal ones of its mixture, of unit total power
        self._penalty, self._impurity = 0.0, 0.0
        self.mixture: Complexes | None = None  # in mW

    def start_from(self, matrices: Complexes) -> None:
        self._beams = _normalised(factors_of(matrices, False)[:, :, 0])
        self._start = matrices if self.links.view.objective.is_maximised and matrices.any() else None

    def aim_at(self, sinr: Floats) -> None:
        """Its answers and columns are for these own SINR targets from now on."""
        if sinr.tolist() != [rx.sinr for rx in self.links.view.receivers]:
            self.links = with_sinr(self.links, sinr)
            self._answerer = Answerer(self.links, self._is_repeated)

    def thetas_above(self, answer: Answer) -> Floats:
        return self._answerer.thetas_above(answer)

    def opening(self) -> NewColumns:
        """Before it has heard any prices. Under an objective that is maximised, it describes any start."""
        links, units = self.links, Cell.alone(self.links).units
        if self._start is not None:
            return self._generate(power_of(self._start), [self._start / power_of(self._start)], [], None, ())
        if links.view.objective.is_maximised:
            units = np.full(len(units), links.view.hardware.most_power(len(links.basis)) / len(units))
        self._beams = _normalised(np.sqrt(units)[:, None] * self._answerer.first_beams())
        antennas = np.zeros(0 if links.view.may_reduce else links.dimension)
        guesses = (np.outer(each, np.ones(len(links.gains))) / links.gains[0] for each in _FIRST_PRICES)
        answers = [self._answerer.answer(prices, antennas).matrices for prices in guesses]
        if self.last_prices is not None:
            answers[0] = self.prove(self.last_prices).matrices
            self._beams = _normalised(factors_of(answers[0], False)[:, :, 0])
        return self._generate(float(units.sum()), answers, [], None, ())

    def prove(self, prices: Floats, charges: Complexes | None = None) -> Answer:
        """`prices` are in the order of a column's numbers."""
        links, near = 2 * len(self.links.gains), None if self._beams is None else _directions(self._beams)
        return self._answerer.answer(prices[:links].reshape(2, -1), prices[links:], charges, near)

    def answer(self, prices: Floats, named: Sequence[int], powers: Floats, refines: bool) -> tuple[Answer, NewColumns]:
        """The master puts those powers on those columns. To refine, power outside the principal beams costs more."""
        before, self._rounds = self._beams, self._rounds + 1
        known = [(number, power) for number, power in zip(named, powers, strict=True) if number in self._columns]
        self._columns |= {number: (self._columns[number][0], self._rounds) for number, _ in known}
        self._columns = {number: each for number, each in self._columns.items() if each[1] > self._rounds - _MEMORY}
        power = float(sum(power for _, power in known))
        if before is None:
            before = self._beams = _normalised(self._answerer.first_beams())
        if power > 0:
            # A beam that the master leaves out keeps its direction.
            mixture = sum(self._columns[number][0] * (share / power) for number, share in known)
            self.mixture = np.asarray(power * mixture)
            self._follow(mixture + 1e-9 * _outer(_directions(before)), refines)
        assert self._beams is not None
        beams, charges = self._beams, self._charges() if refines else None
        answer = self.prove(prices, charges)
        best = answer.matrices
        if charges is not None and len(beams) == 1 and not is_rank_one(best):
            best = self._single_beam(prices, charges, best[0])
        # Beams between the mixture and the answer, and ahead of that, cut the rounds by a third.
        between = beams + _TOWARDS_THE_ANSWER * (_aligned(factors_of(best, False)[:, :, 0], beams) - beams)
        ahead = between + _MOMENTUM * (beams - _aligned(before, beams))
        return answer, self._generate(power or self.links.lone_power, [best], [between, ahead], charges, named)

    def _single_beam(self, prices: Floats, charges: Complexes, matrix: Complexes) -> Complexes:
        """A faint second beam can earn so much that no penalty would end it soon. So it describes single beams."""
        assert self._beams is not None
        first, second = factors_of(matrix[None], True)[0].T[:2]
        starts = _directions(np.array([self._beams[0], *(first + 2 * phase * second for phase in (1, 1j, -1, -1j))]))
        links = 2 * len(self.links.gains)
        return self._answerer.single_beam(prices[:links].reshape(2, -1), prices[links:], charges, starts)

    def _follow(self, mixture: Complexes, refines: bool) -> None:
        principal = factors_of(mixture, False)[:, :, 0]
        impurity = 1 - float(np.sum(np.abs(principal) ** 2))
        self._refined += refines
        if refines and impurity > max(_PURE, _PURIFYING * self._impurity):
            # Mixing moves on to whichever Tx has the lowest penalty, so a late one starts higher.
            least = _FIRST_PENALTY * _PENALTY_GROWTH ** (min(self._refined, 50) / 3)
            self._penalty = min(max(least, _PENALTY_GROWTH * self._penalty), _LARGEST_PENALTY)
        self._beams, self._impurity = _normalised(principal), impurity

    def _charges(self) -> Complexes:
        """mu (I - u u^H), as in `solvers.design.recovery.Refinement`."""
        assert self._beams is not None
        return np.asarray(self._penalty * (np.eye(self.links.dimension) - _outer(_directions(self._beams))))

    def _generate(
        self,
        power: float,
        answers: list[Complexes],
        sets: list[Complexes],
        charges: Complexes | None,
        named: Sequence[int],
    ) -> NewColumns:
        assert self._beams is not None
        design, guides = _outer(self._beams), [*answers, *(_outer(_normalised(each)) for each in sets)]
        along = [share[:, None, None] * design for share in self._shares]
        first, new = self._count, [*(each / max(np.einsum("uaa->", each).real, 1e-300) for each in along), *guides]
        self._columns |= {first + place: (each, self._rounds) for place, each in enumerate(new)}
        self._count += len(new)
        priced = (self._columns.get(number, (design,))[0] for number in (*named, *range(first, self._count)))
        costs = np.zeros(0) if charges is None else _costs(np.array(list(priced)), charges)
        described = np.array([*(power * each for each in along), *guides])
        lines = surplus_lines(self.links, described) if self.links.view.objective.is_maximised else None
        return NewColumns(first, power * design, self._effects(np.array(guides)), costs, lines)

    def _effects(self, stacks: Complexes) -> Floats:
        if stacks.shape[1] > 1 or not is_rank_one(stacks):
            return effects(self.links, stacks)
        return columns_of(self.links, factors_of(stacks[:, 0], False).swapaxes(1, 2), np.ones((1, 1)))[:, 0]


def _costs(stacks: Complexes, charges: Complexes) -> Floats:
    costs = 1 + np.einsum("uab,kuba->k", charges, stacks).real
    if len(charges) == 1:
        costs *= np.where(np.linalg.eigvalsh(stacks[:, 0])[:, -1] < 1 - _ONE_BEAM, _RULED_OUT, 1)
    return np.asarray(costs)


def _normalised(beams: Complexes) -> Complexes:
    return np.asarray(beams / max(float(np.linalg.norm(beams)), 1e-150))


def _directions(beams: Complexes) -> Complexes:
    return np.asarray(beams / np.maximum(np.linalg.norm(beams, axis=1, keepdims=True), 1e-150))


def _outer(beams: Complexes) -> Complexes:
    return beams[:, :, None] * beams[:, None, :].conj()


def _aligned(beams: Complexes, others: Complexes) -> Complexes:
    return np.asarray(beams * np.exp(1j * np.angle(np.sum(beams.conj() * others, axis=1, keepdims=True))))
