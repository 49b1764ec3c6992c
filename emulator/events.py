"""The kinds of `Event.what` in a run of the beamforming problem."""

from emulator.agents.events import Became, Committed, FellBack, GaveUp, Settled, Solved
from emulator.runtime.engine import Crashed

__all__ = ["Became", "Committed", "Crashed", "FellBack", "GaveUp", "Settled", "Solved"]
