"""A process that runs only in the slices it is given, so that two long ones meet the same drift of the machine."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from math import inf

_POLL = 0.005


class TimedProcess:
    def __init__(self, command, **options):
        self._command, self._options, self._process = command, options, None
        self.seconds, self.peak_mb, self.has_ended = 0.0, 0.0, False

    def advance(self, seconds=inf):
        """It stands still afterwards, and so do its workers."""
        start = time.perf_counter()
        if self._process is None:
            self._process = subprocess.Popen(self._command, start_new_session=True, **self._options)
        self.signal(signal.SIGCONT)
        while not self.has_ended and time.perf_counter() < start + seconds:
            time.sleep(_POLL)
            ended, status, usage = os.wait4(self._process.pid, os.WNOHANG)
            if ended:
                self._process.returncode, self.peak_mb, self.has_ended = status, usage.ru_maxrss / 1024, True
                assert status == 0, f"{self._command} failed"
        self.signal(signal.SIGSTOP)
        self.seconds += time.perf_counter() - start

    def signal(self, number):
        if self._process and not self.has_ended:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, number)


@contextmanager
def timed_process(command, **options):
    """The process, not yet started, and the file that gets its output."""
    with tempfile.TemporaryFile() as output:
        process = TimedProcess(command, stdout=output, stderr=subprocess.DEVNULL, **options)
        try:
            yield process, output
        finally:
            process.signal(signal.SIGKILL)


def alternate(processes, slices):
    while not all(process.has_ended for process in processes):
        for process, seconds in zip(processes, slices, strict=True):
            if not process.has_ended:
                process.advance(seconds)
