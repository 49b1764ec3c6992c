import io
import logging

from rich.console import Console

from emulator.cli.notices import show_notices


def test_a_notice_gets_a_line_of_its_own_above_a_spinner(monkeypatch):
    logger, screen = logging.getLogger("solvers"), io.StringIO()
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "level", logger.level)
    show_notices()
    console = Console(file=screen, force_terminal=True, highlight=False, _environ={})
    with console.status("Waiting"):
        console.line()  # draws the spinner now
        logging.getLogger("solvers.fast").info("Compiled %d.", 8)
    assert "\x1b[2KCompiled 8.\n" in screen.getvalue()  # after the spinner's line is erased
