"""How many Gaussian candidates the root orders at a time, so that their offers suit the links."""

from collections.abc import Sequence

from emulator.problems.beamforming.agents.messages import Offer
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.problems.beamforming.agents.settings import TxSettings
from solvers.design.recovery import candidates_for

_LEAST_SECONDS = 10.0  # that `best` may spend on them once it has a design; otherwise as long as the run has taken
_SHARE_OF_TIME_LEFT = 0.25
_SMALLEST_BATCH = 8
_OFFER_OVERHEAD_BYTES = 80


class Batches:
    def __init__(self, settings: TxSettings, offers: Offers, has_design: bool, elapsed: float, now: float) -> None:
        self.left = candidates_for(settings.method, settings.candidates, len(offers.each), offers.most_served)
        budget = _SHARE_OF_TIME_LEFT * (settings.end_time - now)
        if has_design and settings.method == "best":
            budget = min(budget, max(_LEAST_SECONDS, elapsed))
        self._end = now + budget

    def take(self, offers: Sequence[Offer], ordered: int, took: float, now: float) -> int:
        """As many as fit the time, if the last offers, of `ordered` candidates, took theirs for their bytes alone.

        That errs on the safe side where the time was latency, and the next batch corrects it. Zero ends the drawing.
        """
        share = max(len(each.gains) / (len(each.gains) + len(each.sealed) + _OFFER_OVERHEAD_BYTES) for each in offers)
        batch = int(min(self.left, (self._end - now) / max(took * share / ordered, 1e-9)))
        if batch < min(self.left, _SMALLEST_BATCH):
            return 0
        self.left -= batch
        return batch
