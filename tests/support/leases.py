"""Every interleaving of one grantor and one holder, with lost, late and repeated messages, and crashes.

Time is a few whole ticks, and a term lasts one and a half. An end may stand still for any time, with its beams on the
air until they lapse. Its clock gains a little with each of its messages, so that its stamps differ.
"""

from copy import copy
from dataclasses import fields
from functools import cache
from math import inf

from solvers.budgets.rule import Grantor, Holder

STANDING, LEVELS, TERM = (2.0,), ((1.0,), (3.0,)), 1.5


class End:
    """One end's machine with all that it has sent. There is one of these for each state, so they compare quickly."""

    def __init__(self, known, machine, sent, until, gain):
        self.known, self.machine, self.sent, self.until, self.gain = known, machine, sent, until, gain
        self.alone, self.hearing = cache(self._alone), cache(self._hearing)

    def _with(self, machine, **changes):
        rest = {"sent": self.sent, "until": self.until, "gain": self.gain} | changes
        key = (*(getattr(machine, each.name) for each in fields(machine)), *rest.values())
        return self.known.get(key) or self.known.setdefault(key, End(self.known, machine, **rest))

    def _alone(self, tick, most):
        """After a fit, or a message."""
        now, is_grantor, found = tick + self.gain, isinstance(self.machine, Grantor), set()
        for level in LEVELS if is_grantor else [None]:
            twin = copy(self.machine)
            if is_grantor:
                twin.wanted = level
            until = twin.air((twin.assumed if is_grantor else twin.held)(now, now))
            found.add(self._with(twin, until=until))
        if len(self.sent) < most:
            twin = copy(self.machine)
            message = (twin.grant if is_grantor else twin.receipt)(now)
            found.add(self._with(twin, sent=(*self.sent, message), gain=self.gain + 1 / 64))
        return found

    def _hearing(self, tick, message):
        (twin := copy(self.machine)).hear(tick + self.gain, message)
        return self._with(twin)

    def restarted(self, tick):
        return self._with(type(self.machine)(STANDING, TERM, tick + self.gain, False), until=inf)


def is_safe(tick, grantor, holder):
    emitted, assumed = holder.machine.on_air, grantor.machine.on_air
    return not (emitted and assumed and tick < min(holder.until, grantor.until)) or emitted <= assumed


def moves(tick, grantor, holder, crashes, most, end):
    if tick < end:
        yield tick + 1, grantor, holder, crashes
    for each in (*grantor.alone(tick, most[0]), *(grantor.hearing(tick, message) for message in holder.sent)):
        yield tick, each, holder, crashes
    for each in (*holder.alone(tick, most[1]), *(holder.hearing(tick, message) for message in grantor.sent)):
        yield tick, grantor, each, crashes
    if crashes:
        yield tick, grantor.restarted(tick), holder, crashes - 1
        yield tick, grantor, holder.restarted(tick), crashes - 1


def walk(most=(2, 2), crashes=1, end=2, kinds=(Grantor, Holder)):
    """The number of states, and one that breaks the rule or None. `most` are the grants and the receipts."""
    stack = [(0, *(End({}, kind(STANDING, TERM, 0.0, True), (), inf, 0.0) for kind in kinds), crashes)]
    seen = set(stack)
    while stack:
        for state in moves(*stack.pop(), most, end):
            if state not in seen:
                if not is_safe(*state[:3]):
                    return len(seen), (state[0], state[1].machine, state[2].machine)
                seen.add(state)
                stack.append(state)
    return len(seen), None
