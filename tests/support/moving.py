"""Problems whose channels move."""

import numpy as np

import emulator

STEP = 2.5e-3
LOSSY = {"network": {"latency": "10 ms", "jitter": "5 ms", "loss": "20%"}, "channel.estimate_every": "5 ms"}
FOLLOWED = {"channel.axes": ["time", "rx", "tx", "antenna"], "channel.time_step": "2.5 ms", "tracking": {}}


def sinusoids(random, shape, doppler, seconds):
    """Jakes fading with random angles and phases, by other code than the product's."""
    angles, phases = random.uniform(0, 2 * np.pi, (2, 24, *shape))
    times = np.arange(round(seconds / STEP)).reshape(-1, *[1] * len(shape)) * STEP
    return (
        sum(np.exp(1j * (2 * np.pi * doppler * times * np.cos(a) + p)) for a, p in zip(angles, phases, strict=True))
        / 24**0.5
    )


def uneven(antennas, doppler, seconds, keys):
    """Four pairs with cross links from -24 to +6 dB, a target of 10 dB and no harvest."""
    random = np.random.default_rng([keys.get("seed", 0), 31])
    amplitudes = np.where(np.eye(4), 1, 10 ** (random.uniform(-24, 6, (4, 4)) / 20))
    system = {"sinr_target": "10 dB", "harvest_target": "0 mW", "circuit_noise": "0.03 mW"}
    channels = amplitudes[..., None] * sinusoids(random, (4, 4, antennas), doppler, seconds)
    return emulator.build({"system": system} | LOSSY | FOLLOWED | keys, channels=channels)
