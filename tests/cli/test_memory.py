import gc
import platform
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from emulator import memory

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


@pytest.mark.parametrize(("agents", "moves"), [(255, []), (256, [3, 6, 12, 24])])
def test_a_large_run_moves_its_heap_ever_more_seldom(monkeypatch, agents, moves):
    pages, seen = memory.HugePages(agents), []
    for second in range(30):
        monkeypatch.setattr(memory, "use_huge_pages", partial(seen.append, second))
        pages.renew(second)
    assert seen == moves


def test_cycles_are_collected_only_in_a_process_that_seldom_looks_for_them(monkeypatch):
    before, generations = gc.get_threshold(), []
    monkeypatch.setattr(gc, "collect", generations.append)
    try:
        gc.set_threshold(700)
        memory.collect_after(9)
        memory.collect_seldom()
        memory.collect_after(0.1)
        memory.collect_after(9)
    finally:
        gc.set_threshold(*before)
    assert generations == [1, 2]
