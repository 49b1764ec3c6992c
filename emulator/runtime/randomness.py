"""Each source of chance has its own stream, so that changing one leaves the others alone."""

import numpy as np


def random_stream(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(name.encode())))
