"""Each source of chance has its own stream, so that changing one leaves the others alone."""

import numpy as np
from numpy.typing import NDArray

_POOL_WORDS = 4


def random_stream(seed: int, name: str) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_entropy(seed, name)))


def _entropy(seed: int, name: str) -> NDArray[np.uint32]:
    """That of SeedSequence(seed, spawn_key=the name's bytes), which would convert each number on its own."""
    words = np.frombuffer(int(seed).to_bytes(4 * _POOL_WORDS, "little"), "<u4")
    return np.concatenate([words, np.frombuffer(name.encode(), np.uint8)], dtype=np.uint32)
