"""Runs in which one Tx does not do as it should."""

from emulator.running import Run


def with_events(setup, changed):
    """The result of a run in which Tx 0 emits `changed(event)`, a list, in the place of each event."""
    run = Run(setup)
    note = run.engine.listener
    run.engine.listener = lambda time, tx, event: [note(time, tx, each) for each in ([event] if tx else changed(event))]
    return run.complete()
