"""Holds the BLAS libraries to one thread while we work, and gives the user their own setting back."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """A BLAS has one setting for the whole process, so the runs in all its threads share one limit."""

    def __init__(self) -> None:
        self._lock, self._holders, self._undo = threading.Lock(), 0, ExitStack()
        self._libraries: Any = None
        self._modules = 0

    def hold(self) -> None:
        with self._lock:
            is_stale = self._modules != len(sys.modules)  # an import may have brought another BLAS
            if is_stale:
                self._libraries, self._modules = ThreadpoolController().select(user_api="blas"), len(sys.modules)
            if is_stale or not self._holders:
                self._undo.enter_context(self._libraries.limit(limits=1))
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


_limit = _Limit()


@contextmanager
def one_thread() -> Iterator[None]:
    """The matrices are too small to gain from threads, which would only crowd out other workers."""
    # SciPy has a BLAS of its own, which it would load in the middle of the work.
    import scipy.linalg  # noqa: F401

    _limit.hold()
    try:
        yield
    finally:
        _limit.release()
