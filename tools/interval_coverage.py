"""How often a sweep's interval for the mean holds the true mean: python -m tools.interval_coverage"""

import numpy as np
from scipy import stats

from emulator.sweep.intervals import mean_interval
from tools.tables import print_table

SAMPLES = 2000
TAILS = {
    "log-normal, 3 dB": stats.lognorm(0.3 * np.log(10)),
    "log-normal, 6 dB": stats.lognorm(0.6 * np.log(10)),
    "Pareto, shape 1.5": stats.pareto(1.5),
}


def coverage(tail, size, samples=SAMPLES):
    """Of our interval, and of Student's."""
    drawn = np.sort(tail.rvs((samples, size), random_state=np.random.default_rng(1)), axis=1)
    ours, student = (
        np.array([mean_interval(each) for each in drawn]).T,
        stats.ttest_1samp(drawn, 0, axis=1).confidence_interval(),
    )
    return [np.mean((low <= tail.mean()) & (tail.mean() <= high)) for low, high in (ours, student)]


def main():
    sizes = (20, 200)
    rows = ([name, *("{:.0%} ({:.0%})".format(*coverage(tail, n)) for n in sizes)] for name, tail in TAILS.items())
    print_table(["powers", *(f"n = {size}" for size in sizes)], rows)


if __name__ == "__main__":
    main()
