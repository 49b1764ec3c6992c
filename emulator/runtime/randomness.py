"""Each source of chance has its own stream, so that changing one leaves the others alone."""

from functools import cache, lru_cache
from typing import Any, cast

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

_POOL_WORDS = 4


def random_stream(seed: int, name: str) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_entropy(seed, name)))


def recurring_stream(seed: int, name: str) -> np.random.Generator:
    """The same numbers, for a stream that every grid point of a sweep starts again. It cannot `spawn`."""
    hashed = cast(np.random.SeedSequence, _hashed(seed, name))  # NumPy takes any ISeedSequence; its stubs do not
    return np.random.Generator(np.random.PCG64(hashed))


def _entropy(seed: int, name: str) -> NDArray[np.uint32]:
    """That of SeedSequence(seed, spawn_key=the name's bytes), which would convert each number on its own."""
    words = np.frombuffer(int(seed).to_bytes(4 * _POOL_WORDS, "little"), "<u4")
    return np.concatenate([words, np.frombuffer(name.encode(), np.uint8)], dtype=np.uint32)


class _Hashed(ISeedSequence):
    """Hashing a seed takes several times as long as drawing a small system's channels."""

    def __init__(self, seed: int, name: str) -> None:
        self._states = cache(np.random.SeedSequence(_entropy(seed, name)).generate_state)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._states(n_words, dtype)


_hashed = lru_cache(maxsize=16)(_Hashed)
