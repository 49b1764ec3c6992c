import sys
import time

import pytest

from tools.timed_process import alternate, timed_process

COUNTING = [sys.executable, "-Suc", "import time\nfor _ in range(40): print(end='x'); time.sleep(0.01)"]


def test_a_process_stands_still_between_its_slices_and_runs_to_its_end():
    with timed_process(COUNTING) as (process, output):
        while not output.tell():
            process.advance(0.02)
        time.sleep(0.05)
        written = output.tell()
        time.sleep(0.1)
        assert output.tell() == written
        alternate([process], [0.05])
        assert output.tell() == 40


def test_a_process_that_fails_gives_no_figure():
    with timed_process([sys.executable, "-Sc", "1 / 0"]) as (process, _), pytest.raises(AssertionError, match="failed"):
        process.advance()
