"""Sees which files a user's code runs and reads, through Python's audit events."""

import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from emulator.own_code.files import OUR_FOLDERS, file_digest, is_own

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/")
_PROBE = "emulator.watching"
_current: ContextVar["Watch | None"] = ContextVar("watch", default=None)


class Watch:
    """`read` has each file's digest from the moment that it was opened. What the code also writes is no input."""

    def __init__(self) -> None:
        self.read: dict[Path, str] = {}
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._written: set[Path] = set()
        self._callers: dict[str, bool | None] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        # A hook cannot be removed, so there is one for good, which does nothing outside this block.
        answers: list[bool] = []
        sys.audit(_PROBE, answers)
        if not answers:
            sys.addaudithook(_hear)
        before = _current.set(self)
        try:
            yield
        finally:
            _current.reset(before)

    def hear(self, event: str, arguments: tuple[Any, ...], caller: FrameType | None) -> None:
        if event == "exec":
            if isinstance(arguments[0], CodeType) and self._is_users(arguments[0].co_filename):
                self._note(Path(arguments[0].co_filename).resolve())
        elif not isinstance(arguments[0], int) and self._is_called_by_user(caller):
            path = Path(os.fsdecode(arguments[0])).resolve()
            if arguments[2] & (os.O_WRONLY | os.O_RDWR):
                self._written.add(path)
                self.read.pop(path, None)
            elif not path.as_posix().startswith(_SYSTEM) and (path in self._stamps or is_own(path)):
                self._note(path)

    def _note(self, path: Path) -> None:
        if path.is_file() and path not in self._written:
            status = path.stat()
            if self._stamps.get(path) != (stamp := (status.st_ctime_ns, status.st_size)):
                self._stamps[path], self.read[path] = stamp, file_digest(path)

    def _is_called_by_user(self, frame: FrameType | None) -> bool:
        """Directly or through libraries. What we read, or a library reads as it is imported, is not the user's."""
        while frame:
            if (verdict := self._is_users(frame.f_code.co_filename)) is not None:
                return verdict
            frame = frame.f_back
        return False

    def _is_users(self, file: str) -> bool | None:
        """None for a library's code."""
        if file not in self._callers:
            path = Path(file).resolve()
            if file.startswith("<frozen importlib") or any(map(path.is_relative_to, OUR_FOLDERS)):
                self._callers[file] = False
            else:
                self._callers[file] = None if file.startswith("<frozen") or not is_own(path) else True
        return self._callers[file]


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event == _PROBE:
        arguments[0].append(True)
    elif event in ("open", "exec") and (watch := _current.get()):
        during = _current.set(None)  # the watch opens files too
        try:
            with suppress(OSError, ValueError):  # which the code that was heard will meet itself
                watch.hear(event, arguments, (frame := inspect.currentframe()) and frame.f_back)
        finally:
            _current.reset(during)
