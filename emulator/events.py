"""The kinds of `Event.what`. A Tx commits with `Committed`, and the agent of a convex problem with `Agreed`."""

from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.on_air import Aired
from emulator.problems.convex.agent import Agreed
from emulator.protocol.events import Became, Began, FellBack, Found, GaveUp, Proved, Settled, Solved, Testified
from emulator.runtime.engine import Crashed

__all__ = [
    "Agreed",
    "Aired",
    "Became",
    "Began",
    "Committed",
    "Crashed",
    "FellBack",
    "Found",
    "GaveUp",
    "Proved",
    "Settled",
    "Solved",
    "Testified",
]
