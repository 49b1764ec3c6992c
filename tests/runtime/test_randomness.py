import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emulator.runtime.randomness import random_stream


@given(st.integers(0, 2**63 - 1), st.text(min_size=1))
def test_a_stream_is_that_of_numpys_spawn_key(seed, name):
    ours = random_stream(seed, name)
    theirs = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(name.encode())))
    assert (ours.random(), ours.spawn(1)[0].random()) == (theirs.random(), theirs.spawn(1)[0].random())
