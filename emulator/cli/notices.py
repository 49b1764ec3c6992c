"""The solvers' word of their progress, on standard error."""

import logging
import sys
from contextlib import suppress


class _Notices(logging.Handler):
    """It looks up the stream for each line, since a spinner replaces that to keep its own line clear."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed pipe must not end the work
            if sys.stderr:
                print(self.format(record), file=sys.stderr, flush=True)


def show_notices() -> None:
    notices = logging.getLogger("solvers")
    notices.addHandler(_Notices())
    notices.setLevel(logging.INFO)
