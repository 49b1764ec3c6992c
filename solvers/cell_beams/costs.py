"""What it costs that a bound f falls short of its need by y = need - f:

    weight / 2 (y - knee)+^2 + toll y+.

The first term is ADMM's pull. The second keeps a constraint, if its toll is above the constraint's price, and has a
barrier of its own. A receiver that splits with the odds t = rho / (1 - rho) has its two needs raised by delta^2 / t and
by e t, and t is the cheapest.
"""

import math

from solvers.base import Floats
from solvers.compiled import compiled
from solvers.fast.jit import inlined

# Rows of the table of costs. BEND and SHARED_BEND are second derivatives in f, the latter with the next bound's f.
NEED, WEIGHT, KNEE, TOLL, DECODE, HARVEST, SHORT, BEND, SHARED_BEND = range(9)
COST_ROWS = 9
_MOST_STEPS = 120


@inlined
def _priced(costs: Floats, barrier: float, k: int, short: float) -> tuple[float, float, float, float]:
    """The cost's slope and curvature, and min toll p - barrier log(p q) at p - q = y, as p and q."""
    over, toll = max(short - costs[KNEE, k], 0.0), costs[TOLL, k]
    price, bend = costs[WEIGHT, k] * over, costs[WEIGHT, k] if over else 0.0
    p = q = 1.0
    if toll:
        width = barrier / toll
        far = (abs(short) + math.sqrt(short * short + 4 * width * width)) / 2
        p = width + (far if short > 0 else width * width / far)
        q = width + (width * width / far if short > 0 else far)
        price, bend = price + barrier / q, bend + barrier / (p * p + q * q)
    return price, bend, p, q


@compiled("f8(f8[::1], f8, f8[::1], f8[::1], f8[:, ::1], f8[::1])")
def find_prices(
    values: Floats, barrier: float, odds_range: Floats, odds: Floats, costs: Floats, prices: Floats
) -> float:
    """The sum of the costs. A surplus with a splitter has delta^2 and e, and its intake follows it."""
    total = 0.0
    for each in range(len(values)):
        costs[SHORT, each] = costs[NEED, each] - values[each]
    for k in range(len(values)):
        decode = costs[DECODE, k]
        if decode:
            # Newton's method on the slope in t, from the last t and within a bracket.
            harvest, low, high, t = costs[HARVEST, k], odds_range[0], odds_range[1], odds[k]
            for _ in range(_MOST_STEPS):
                rate, on_rate, _, _ = _priced(costs, barrier, k, costs[SHORT, k] + decode / t)
                intake, on_intake, _, _ = _priced(costs, barrier, k + 1, costs[SHORT, k + 1] + harvest * t)
                fall = decode / (t * t)
                slope = intake * harvest - rate * fall
                low, high = (low, t) if slope > 0 else (t, high)
                newton = t - slope / (fall * (on_rate * fall + 2 * rate / t) + on_intake * harvest**2 + 1e-300)
                if abs(newton - t) <= 2e-16 * t or high <= low * (1 + 1e-15):
                    break
                t = newton if low < newton < high and abs(newton - t) < (high - low) / 2 else math.sqrt(low * high)
            odds[k] = t
            costs[SHORT, k] += decode / t
            costs[SHORT, k + 1] += harvest * t
    for each in range(len(values)):
        prices[each], costs[BEND, each], p, q = _priced(costs, barrier, each, costs[SHORT, each])
        total += costs[WEIGHT, each] / 2 * max(costs[SHORT, each] - costs[KNEE, each], 0.0) ** 2
        total += costs[TOLL, each] * p - barrier * math.log(p * q)
    for each in range(len(values) - 1):
        costs[SHARED_BEND, each], t = 0.0, odds[each]
        if costs[DECODE, each] and odds_range[0] * (1 + 1e-12) < t < odds_range[1] * (1 - 1e-12):
            harvest, fall = costs[HARVEST, each], costs[DECODE, each] / (t * t)
            on_rate, on_intake = costs[BEND, each] * fall * fall, costs[BEND, each + 1] * harvest * harvest
            own = 2 * prices[each] * fall / t + 1e-300
            in_odds = on_rate + on_intake + own
            costs[SHARED_BEND, each] = costs[BEND, each] * fall * costs[BEND, each + 1] * harvest / in_odds
            costs[BEND, each] *= (on_intake + own) / in_odds
            costs[BEND, each + 1] *= (on_rate + own) / in_odds
    return total
