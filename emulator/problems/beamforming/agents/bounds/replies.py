"""A Tx's replies to the root's calls, with no network in them."""

from collections.abc import Callable

import numpy as np

from emulator.problems.beamforming.agents.bounds.messages import Ask, Call, Columns, Introduction, Purpose, Reply
from emulator.problems.beamforming.agents.offers import limits_of, make_offer
from solvers.ascent.powers import first_targets
from solvers.base import Complexes, Floats
from solvers.links import Links
from solvers.objectives.gain import raises_sinr
from solvers.prices.answer import Answer
from solvers.prices.columns import ColumnGenerator, NewColumns


class Replier:
    """`nonce` draws what masks an offer."""

    def __init__(self, links: Links, boot: int, is_repeated: bool, nonce: Callable[[], int]) -> None:
        self.generator = ColumnGenerator(links, is_repeated)
        self.generator.aim_at(first_targets(links))
        self._view, self._boot, self._nonce = links.view, boot, nonce

    def start_from(self, matrices: Complexes, sinr: Floats | None) -> None:
        """Those that another method found for these targets."""
        self.generator.start_from(matrices)
        if sinr is not None and raises_sinr(self._view.objective):
            self.generator.aim_at(sinr)

    def opening(self, serial: int, peers: tuple[int, ...]) -> Reply:
        view = self._view
        introduction = Introduction(view.index, peers, view.reached, limits_of(view))
        return Reply(view.index, self._boot, serial, None, 0.0, self._packed(self.generator.opening()), introduction)

    def answer(self, serial: int, call: Call, ask: Ask) -> tuple[Reply, Answer]:
        generator, prices, head = (
            self.generator,
            np.frombuffer(ask.prices),
            (self._view.index, self._boot, serial, call.key),
        )
        if ask.sinr:
            generator.aim_at(np.array(ask.sinr))
        if call.purpose == Purpose.PROVE:
            answer = generator.prove(prices)
            return Reply(*head, answer.theta, income=answer.income), answer
        # Columns of an earlier life are forgotten.
        named = ask.columns if ask.boot == self._boot else (-1,) * len(ask.columns)
        powers = ask.power * np.frombuffer(ask.shares, np.float32).astype(float)
        answer, generated = generator.answer(prices, named, powers, call.purpose == Purpose.REFINE)
        above = tuple(generator.thetas_above(answer).tolist()) if ask.sinr else ()
        return Reply(*head, answer.theta, self._packed(generated), thetas_above=above), answer

    def _packed(self, generated: NewColumns) -> Columns:
        links = self.generator.links
        offer = make_offer(links, (), generated.design, 1, self._nonce(), False)
        guides, costs = Columns.packed(generated.guides, len(links.gains)), generated.costs.astype(np.float32).tobytes()
        lines = b"" if generated.lines is None else generated.lines.tobytes()
        return Columns(generated.first, offer.gains, offer.sealed, *guides, costs, lines)
