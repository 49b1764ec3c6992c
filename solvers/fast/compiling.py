"""What happens around a long compilation: word of its progress, and other kernels on a second core."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import event

from solvers.compiled import modules

_REPORTS = 5
_HELPER = """import importlib, sys
from solvers.backends import load_admm_kernels
for module in sys.argv[1:]:
    importlib.import_module(module)
load_admm_kernels()"""

_log = logging.getLogger(__name__)


class Progress(event.Listener):  # type: ignore[misc]
    """Silent where the code comes from the cache."""

    def __init__(self, functions: set[Any]) -> None:
        self._left, self._count, self._reports = set(functions), len(functions), -1

    def on_start(self, _: Any) -> None:
        if self._reports < 0:
            self._reports = 0
            _log.info("Compiling the fast solver. This takes about 15 s, and is kept where a cache can be written.")

    def on_end(self, compiled: Any) -> None:
        self._left.discard(compiled.data["dispatcher"].py_func)
        done = self._count - len(self._left)
        if done * _REPORTS // self._count > self._reports:
            self._reports = done * _REPORTS // self._count
            _log.info("Compiled %d of %d functions%s.", done, self._count, "" if self._left else "; linking them")


@contextmanager
def admm_kernels_beside() -> Iterator[None]:
    """Another process puts them into the cache, since Numba compiles one function at a time in each.

    If it fails, they are compiled when they are first needed.
    """
    path = [str(Path(__file__).resolve().parents[2]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, path))}
    try:
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _HELPER, *modules()],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        helper = None
    try:
        yield
        if helper:
            helper.wait()
    finally:
        if helper:
            helper.kill()
            helper.wait()
