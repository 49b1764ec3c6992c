"""Numba's cache on disk, made safe against files that are damaged or left by other code.

The files are named after their code and processor, and a checksum is written once they are whole. Numba sees them only
if it fits, since damaged machine code would crash the process.
"""

import gc
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba


@contextmanager
def _without_collections() -> Iterator[None]:
    """Numba makes millions of objects, and nearly all of them live until it is done."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def processor() -> str:
    """The nodes of a cluster share a folder, and would otherwise drop each other's files as not whole."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on some systems
        features = llvmlite.binding.get_host_cpu_features().flatten()
    chosen = (os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX"))
    return f"{llvmlite.binding.get_host_cpu_name()} {features} {list(chosen)}"


def compile_cached(
    function: Callable[..., Any],
    signature: tuple[Any, ...] | str,
    options: dict[str, Any],
    meanwhile: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Any:
    """The machine code of a function that uses only what is in its own folder.

    `meanwhile` is entered while it is compiled into a cache.
    """
    folder = Path(function.__code__.co_filename).parent
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    identity = f"{function.__name__} {numba.__version__} {llvmlite.__version__} {processor()}"
    key = hashlib.sha256(sources + identity.encode()).hexdigest()[:16]
    function.__qualname__ = f"{function.__name__}_{key}"
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
        files = _Files(Path(dispatcher.stats.cache_path), key)
        is_cached = files.drop_unless_whole()
    except (RuntimeError, OSError):  # nowhere to write a cache
        return numba.njit(**options)(function).compile(signature)
    try:
        with nullcontext() if is_cached else meanwhile(), _without_collections():
            compiled = dispatcher.compile(signature)
    except (OSError, EOFError):  # a full disk, or another process that is writing
        return (dispatcher if dispatcher.overloads else numba.njit(**options)(function)).compile(signature)
    if dispatcher.stats.cache_misses:
        with suppress(OSError):
            files.seal()
    return compiled


class _Files:
    def __init__(self, folder: Path, key: str) -> None:
        self._folder, self._key, self._seal = folder, key, folder / f"{key}.sha256"

    def drop_unless_whole(self) -> bool:
        """Whether they are whole."""
        with suppress(FileNotFoundError):
            if self._seal.read_bytes() == self._checksum():
                return True
        for path in self._paths():
            path.unlink(missing_ok=True)
        return False

    def seal(self) -> None:
        partial = self._seal.with_suffix(f".{os.getpid()}")
        partial.write_bytes(self._checksum())
        partial.replace(self._seal)

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob(f"*{self._key}*.nb[ic]"))

    def _checksum(self) -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in self._paths())).hexdigest().encode()
