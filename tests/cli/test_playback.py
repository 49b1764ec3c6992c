import io
from contextlib import closing

from rich.console import Console

import emulator
from emulator.cli import playback
from emulator.running import Run


def test_plain_progress_names_a_residual_only_once_there_is_one(monkeypatch):
    monkeypatch.setattr(playback, "_PLAIN_PROGRESS", 0)
    monkeypatch.setattr(playback, "_EVENTS_PER_SLICE", 5)
    screen = io.StringIO()
    with closing(Run(emulator.load("lossy", {"reference.solver": "fast"}))) as run:
        playback.play(run, "lossy", Console(file=screen, force_terminal=False), None, False)
    _, first, *_, last = screen.getvalue().splitlines()
    assert first.endswith(" solves") and " solves, residual " in last
    assert "inf" not in screen.getvalue()
