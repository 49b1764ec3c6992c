"""Advances a run in slices, between which the wall clock may draw, pace or interrupt it but not change it."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from rich.console import Console
from rich.live import Live

from emulator import wording
from emulator.cost import LONG_SECONDS, Cost
from emulator.running import Run, one_thread
from emulator.views.live import frame

_EVENTS_PER_SLICE = 50
_SHORTEST_FRAME = 0.1  # seconds
_DRAWING_SHARE = 0.03  # of the wall time, at most
_PLAIN_PROGRESS = 10.0  # seconds between lines


def play(run: Run, title: str, console: Console, pace: float | None, quiet: bool) -> None:
    """Returns when the run is over, or after Ctrl-C."""
    watched = console.is_terminal and not console.is_dumb_terminal and not quiet
    is_long = run.cost.seconds > LONG_SECONDS
    has_long_solves = is_long and run.cost.seconds > len(run.observer.states)  # over a second for each agent
    with suppress(KeyboardInterrupt), one_thread(), ExitStack() as stack:
        if not quiet and not watched:
            console.print(f"{title}: {run.setup.headline}", soft_wrap=True)
        spinner = "line" if console.options.ascii_only else "dots"
        waiting = console.status("Solving the reference", spinner=spinner) if watched else ExitStack()
        with waiting, heartbeat("solving the reference", run.cost):
            run.prepare()
        interrupted = stack.enter_context(_deferred_interrupt())
        live = stack.enter_context(Live(console=console, auto_refresh=False)) if watched else None

        def show() -> float:
            """Gives the pause until the next showing."""
            if live is None:
                solves = sum(each.solves for each in run.observer.states)
                residual = run.observer.residual  # infinite until every agent has heard all its peers
                state = f"{solves} solves" + f", residual {residual:.1e}" * math.isfinite(residual)
                if run.service and len(run.service.served):
                    state = f"{wording.share(run.service.served.mean())} served so far"
                console.print(f"at {wording.duration(run.engine.now)}: {state}", soft_wrap=True)
                return _PLAIN_PROGRESS
            began = time.monotonic()
            live.update(
                frame(title, run.setup, run.engine, run.observer, run.optimum, console, run.service), refresh=True
            )
            return max(_SHORTEST_FRAME, 0 if pace else (time.monotonic() - began) / _DRAWING_SHARE)

        start = time.monotonic()
        next_showing = start + (0 if live else _PLAIN_PROGRESS)
        while not run.is_over and not interrupted.is_set():
            until = (time.monotonic() - start) * pace if pace else float("inf")
            run.advance(until, 1 if has_long_solves else _EVENTS_PER_SLICE)
            if (is_long or not quiet) and time.monotonic() >= next_showing:
                next_showing = show() + time.monotonic()
            if run.engine.now >= until:
                time.sleep(0.01)
        if live:
            show()


@contextmanager
def heartbeat(doing: str, cost: Cost) -> Iterator[None]:
    """Shows that a long central solve goes on. That is one call into compiled code, which frees the interpreter."""
    done, start = threading.Event(), time.monotonic()

    def beat() -> None:
        while cost.seconds > LONG_SECONDS and not done.wait(_PLAIN_PROGRESS):
            print(f"still {doing} after {wording.duration(time.monotonic() - start)}", file=sys.stderr, flush=True)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C waits for the slice to end, so that the counts stay whole. A second one does not."""
    interrupted = threading.Event()

    def defer(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, defer)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, before)
