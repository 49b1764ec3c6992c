"""The README's study of five algorithms under moving channels: python -m tools.walking [FOLDER]

At each point an algorithm has the setting that serves the most, or the cheapest of those within a point of that. It is
chosen on the very seeds that are shown, which flatters those with the most settings, the central ones.
"""

import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np

import emulator
from emulator.views import style
from emulator.views.drawing import Drawing, curve, save
from tools.tables import print_table

SEEDS, SECONDS, WARM_UP = range(5), 4.0, 1.5
SPEEDS, LATENCIES = (0.01, 0.03, 0.1, 0.3, 1, 3), (1, 10, 100, 300)  # m/s, and ms
USUAL_SPEED, USUAL_LATENCY = 0.1, 10
# The widening of the error sets, and the deadline of an epoch in latencies, beyond 50 ms.
SETTINGS = {
    "fixed_budgets": [(1, None), (2, None)],
    "budgets": [(1, None), (2, None)],
    "gather": list(product((1, 2, 3), [None])),
    "prices": list(product((1, 2, 3), (None, 8))),
    "resilient": list(product((1, 2, 3), (None, 20, 50))),
}


def steps_of(speed, latency, seed, algorithm, setting=(1, None), reference="none"):
    keys = {"seed": seed, "system.antennas": 4, "fault": [], "tracking.duration": f"{SECONDS} s"}
    keys |= {"channel.speed": f"{speed} m/s", "network.latency": f"{latency} ms", "network.jitter": f"{latency / 2} ms"}
    keys |= {"agents.algorithm": algorithm, "tracking.widening": setting[0], "reference.solver": reference}
    keys |= {"stop.deadline": f"{50 + setting[1] * latency} ms"} if setting[1] else {}
    steps = emulator.run(emulator.load("walking", keys)).tracking.steps
    return {name: steps[name][steps["time_s"] >= WARM_UP] for name in ("served", "power_mw", "optimum_mw")}


def measured(speed, latency, seed):
    """For each algorithm and setting: the share served, and the median power over the optimum while any Tx sends."""
    optima, found = steps_of(speed, latency, seed, "gather", reference="fast")["optimum_mw"], {}
    for algorithm, settings in SETTINGS.items():
        for setting in settings:
            steps = steps_of(speed, latency, seed, algorithm, setting)
            ratios = (steps["power_mw"] / optima)[np.isfinite(optima) & (steps["power_mw"] > 0)]
            found[algorithm, setting] = steps["served"].mean(), np.median(ratios) if len(ratios) else np.nan
    return found


@cache
def at_their_best(pool, speed, latency):
    runs, best = list(pool.map(partial(measured, speed, latency), SEEDS)), {}
    for algorithm, settings in SETTINGS.items():
        tables = [np.ma.masked_invalid([run[algorithm, each] for run in runs]) for each in settings]
        figures = [(100 * each[:, 0].mean(), np.ma.filled(np.ma.median(each[:, 1]), np.nan)) for each in tables]
        most = max(served for served, _ in figures)
        best[algorithm] = min(
            (each for each in figures if each[0] >= most - 1), key=lambda each: np.nan_to_num(each[1], nan=np.inf)
        )
    return best


def panel(label, x, points, column, axes):
    """The power of beams that serve under a third says nothing."""
    for number, algorithm in enumerate(SETTINGS):
        look = style.look(number) | ({"ls": "--", "mfc": "white"} if number > 1 else {})
        served, power = np.array([each[algorithm] for each in points]).T
        curve(axes, algorithm, x, np.where(served > 100 / 3, power, np.nan) if column else served, **look)
    axes.set(xlabel=label, xscale="log", ylabel=("served (%)", "power over the optimum")[column])
    axes.set_xticks(x, map(str, x))
    axes.set_ylim(*((-4, 104) if column == 0 else (0.9, 1.6)))


def main(out="results/walking"):
    with ProcessPoolExecutor() as pool:
        by_speed = [at_their_best(pool, each, USUAL_LATENCY) for each in SPEEDS]
        by_latency = [at_their_best(pool, USUAL_SPEED, each) for each in LATENCIES]
    axes = (
        (f"speed (m/s), at {USUAL_LATENCY} ms", SPEEDS, by_speed),
        (f"latency (ms), at {USUAL_SPEED} m/s", LATENCIES, by_latency),
    )
    Path(out).mkdir(parents=True, exist_ok=True)
    drawing = Drawing("", [partial(panel, *each, column) for column in (0, 1) for each in axes], height=1.9, across=2)
    shutil.copy(save(drawing, Path(out), "walking"), "docs/images/walking.png")
    rows = (
        [f"{label}: {value}", *("{:.1f}%, {:.2f}".format(*each) for each in point.values())]
        for label, x, points in axes
        for value, point in zip(x, points, strict=True)
    )
    print_table(["served, power over the optimum", *SETTINGS], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
