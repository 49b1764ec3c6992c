"""A bound that counts far links, from prices at all receivers. Its cost at a Tx grows only with their number."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from solvers.base import Complexes, Floats
from solvers.links import Links
from solvers.power_control import Member
from solvers.prices.answer import Answer, Answerer
from solvers.prices.group import Group
from solvers.problem import LocalView
from solvers.proof import Witness

LEVELLING_ROUNDS, _LEVEL = 8, 0.01
_MOST_DOUBLES = 256  # receivers; the witnesses of more are kept in single precision


def answer_over_every_link(view: LocalView, prices: Floats, beams: Complexes | None = None) -> Answer:
    """`prices` is (surplus, intake) x receiver. The search starts from `beams`, on the antennas."""
    links = Links.of(view.over_every_link())
    near = None if beams is None else beams @ links.basis.conj()
    near = None if near is None else near / np.maximum(np.linalg.norm(near, axis=1, keepdims=True), 1e-150)
    antennas = np.zeros(0 if view.may_reduce else links.dimension)
    answer = Answerer(links, is_repeated=False).answer(prices[:, list(links.receivers)], antennas, None, near)
    if len(links.receivers) <= _MOST_DOUBLES:
        return answer
    witness = answer.witness
    is_used = witness.errors.any(axis=(0, 1, 3)) | (np.arange(witness.errors.shape[2]) == 0)
    errors = cast(Complexes, witness.errors[:, :, is_used].astype(np.complex64))
    return replace(answer, witness=replace(witness, reached=witness.reached.astype(np.int16), errors=errors))


def are_level(thetas: Floats) -> bool:
    """Whether other prices would hardly prove more. A few Tx may well be too poorly placed to earn their power."""
    return bool(thetas.max() - np.percentile(thetas, 5) <= _LEVEL)


def central_bound(links: Sequence[Links], by_receiver: Floats, beams: Complexes) -> tuple[float, list[Witness]]:
    """What the Tx would prove from these prices, with each one's witness."""
    widths = [2 * len(each.receivers) + 1 for each in links]
    group, served = Group(list(map(Member.of, links)), widths), [rx for each in links for rx in each.view.served]
    prices = (by_receiver[:, served] * group.is_needed).ravel()
    best: tuple[float, list[Witness]] = 0.0, []
    for _ in range(LEVELLING_ROUNDS):
        table = group.by_receiver(prices)
        answers = [answer_over_every_link(each.view, table, beams[list(each.view.served)]) for each in links]
        thetas = np.array([each.theta for each in answers])
        best = max(best, (group.bound(prices, thetas), [each.witness for each in answers]), key=lambda each: each[0])
        if are_level(thetas):
            break
        prices = group.levelled(prices, thetas, [each.income for each in answers])
    return best
