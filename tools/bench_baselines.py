"""How far each baseline lies above the design: python -m tools.bench_baselines"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import emulator
from emulator.problems.beamforming.input.baselines import BUILT_IN
from tools.tables import print_table

SYSTEMS = {
    "`indoor`": ("indoor", {}),
    "`indoor`, five Tx": ("indoor", {"system.transmitters": 5}),
    "`cells`": ("cells", {}),
    "`lossy`": ("lossy", {}),
}
SEEDS = range(1000, 1030)


def excesses(job):
    """In dB: infinite where a baseline misses the targets, and NaN where it is undefined."""
    name, keys = job
    result = emulator.solve(emulator.load(name, keys | {"design.baselines": BUILT_IN, "reference.solver": "fast"}))
    return result.design and [
        np.nan if each.status == "undefined" else 10 * np.log10((each.power_mw or np.inf) / result.design.power_mw)
        for each in result.baselines.values()
    ]


def cell(values):
    if np.isnan(values).all():
        return "undefined"
    median = np.median(values)
    return f"{f'{median:.1f}' if np.isfinite(median) else '-'} ({np.isfinite(values).mean():.0%})"


def rows(pool):
    for title, (name, keys) in SYSTEMS.items():
        found = pool.map(excesses, [(name, keys | {"seed": seed}) for seed in SEEDS])
        yield [title, *map(cell, np.array([each for each in found if each]).T)]


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        print_table(
            ["median dB above the design (meets the targets)", *(f"`{each}`" for each in BUILT_IN)], rows(workers)
        )
