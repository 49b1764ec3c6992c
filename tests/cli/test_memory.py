import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest

MODE = Path("/sys/kernel/mm/transparent_hugepage/enabled")
KERNEL = tuple(map(int, re.findall(r"\d+", platform.release())[:2]))
PROGRAM = """
from emulator.memory import use_huge_pages
numbers = [float(each) for each in range(10**6)]
use_huge_pages()
print(sum(numbers), open("/proc/self/smaps_rollup").read().partition("AnonHugePages:")[2].split()[0])
"""


@pytest.mark.skipif(not MODE.exists() or "[never]" in MODE.read_text() or KERNEL < (6, 1), reason="needs huge pages")
def test_the_heap_moves_into_huge_pages_unchanged():
    total, kilobytes = subprocess.check_output([sys.executable, "-c", PROGRAM]).split()
    assert float(total) == 10**6 * (10**6 - 1) / 2 and int(kilobytes) > 0
