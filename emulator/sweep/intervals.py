"""Confidence intervals, nominally of 95%, for samples that may have a heavy tail."""

import math

import numpy as np
from scipy.special import stdtrit

from solvers.base import Floats

_FEWEST_FOR_A_MEAN = 5
_RESAMPLES = 999
_DRAWS_AT_ONCE = 2**20
_MEDIAN_SPREAD = 1.96 / 2  # the median's rank is binomial: n/2 +- 1.96 sqrt(n)/2


def mean_interval(ordered: Floats) -> tuple[float, float]:
    """The studentized bootstrap of the mean's logarithm. It is positive, and reaches farther up than down.

    Values that are not all positive get Student's interval.
    """
    count, mean = len(ordered), float(ordered.mean())
    if count < _FEWEST_FOR_A_MEAN:
        return math.nan, math.nan
    error = float(ordered.std(ddof=1)) / math.sqrt(count)
    if ordered[0] <= 0 or error <= 1e-12 * mean:
        half = float(stdtrit(count - 1, 0.975)) * error
        return mean - half, mean + half
    random, relative, pivots = np.random.default_rng(0), ordered / mean, []
    for batch in np.array_split(np.arange(_RESAMPLES), min(_RESAMPLES, 1 + _RESAMPLES * count // _DRAWS_AT_ONCE)):
        samples = relative[random.integers(count, size=(len(batch), count))]
        means, errors = samples.mean(axis=1), samples.std(axis=1, ddof=1) / math.sqrt(count)
        varied = errors > 1e-12 * means
        pivots.append(np.log(means[varied]) * means[varied] / errors[varied])
    reach = np.quantile(np.concatenate(pivots), [0.975, 0.025]) * error / mean
    low, high = mean * np.exp(np.minimum(-reach, 600))
    return float(low), float(high)


def median_interval(ordered: Floats) -> tuple[float, float]:
    """From order statistics, so it holds for any distribution."""
    rank = math.floor(len(ordered) / 2 - _MEDIAN_SPREAD * math.sqrt(len(ordered)) + 0.5)
    return (float(ordered[rank - 1]), float(ordered[-rank])) if rank > 0 else (math.nan, math.nan)
