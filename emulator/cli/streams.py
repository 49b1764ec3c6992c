"""Standard output and error that outlive a full disk, so that a result is still stored."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from emulator.errors import InputError


class _Forgiving(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:  # the reader has seen enough, which ends the command quietly
            raise
        except OSError as error:
            self.failure = error
            return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Raises InputError at the end if some of the standard output was lost."""
    output, _ = _guard("stdout"), _guard("stderr")
    try:
        yield
    finally:
        if output:
            with suppress(BrokenPipeError):
                sys.stdout.flush()
            if output.failure:
                raise InputError(f"standard output: cannot be written ({output.failure.strerror}); send it elsewhere")


def _guard(name: str) -> _Forgiving | None:
    stream = getattr(sys, name)
    if not isinstance(stream, io.TextIOWrapper):
        return None
    stream.reconfigure(errors="backslashreplace")
    if stream.isatty():
        return None
    raw = _Forgiving(stream.fileno(), "w", closefd=False)
    by_line = stream.line_buffering or stream.write_through
    setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, stream.errors, line_buffering=by_line))
    return raw
