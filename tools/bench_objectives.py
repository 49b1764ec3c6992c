"""The objectives: python -m tools.bench_objectives [cost] [times] [rates FOLDER]

FOLDER holds two sets of published sum rates, which the project does not ship:
- mmp_global_optima.npz, from Matthiesen, Hellings, Jorswieck and Utschick (arXiv 1910.07853): `gains` as draw x Rx x
  Tx, and the global optima `rate_K`, for one antenna, a cap of 1 and a noise of 0.01;
- guo_wmmse.npz, from Guo, Liang, Chen and Larsson (IEEE TWC 19(5), 2020): `H` as draw x user x antenna, and the
  `mean_rate_nats` of WMMSE with `weights` at each of `power_db`, for a noise of 1.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import emulator

LOSSY = {"network.latency": "10 ms", "network.jitter": "5 ms", "network.loss": "20%"}
RATES = {
    "system.objective": "sum_rate",
    "system.sinr_target": "0 linear",
    "system.harvest_target": "none",
    "system.antenna_noise": "0 mW",
    "channel.error_radius": 0,
}
SEEDS = range(100)


def sum_rate(job):
    way, keys, channels = job
    if way == "solve":
        return emulator.solve(emulator.build(RATES | keys, channels=channels)).objective
    return emulator.run(
        emulator.build(RATES | keys | LOSSY | {"reference.solver": "none"}, channels=channels)
    ).objective


def rates(folder):
    optima, guo = (np.load(Path(folder) / name) for name in ("mmp_global_optima.npz", "guo_wmmse.npz"))
    print("| mean sum rate | published | `solve` | `prices` |\n| --- | --- | --- | --- |")
    with ProcessPoolExecutor() as pool:

        def row(name, published, keys, draws, unit=1.0):
            means = [
                unit * np.mean(list(pool.map(sum_rate, [(way, keys, each) for each in draws])))
                for way in ("solve", "prices")
            ]
            print(
                f"| {name} | {published:.3f} | "
                + " | ".join(f"{each:.3f}, {each / published:.2%}" for each in means)
                + " |",
                flush=True,
            )

        for pairs in (4, 10, 20):
            keys = {"system.max_power": "1 mW", "system.circuit_noise": "0.01 mW"}
            row(
                f"K = {pairs}, bit",
                optima[f"rate_{pairs}"].mean(),
                keys,
                np.sqrt(optima["gains"][:, :pairs, :pairs, None]),
            )
        for power, published in zip(guo["power_db"].ravel(), guo["mean_rate_nats"].ravel(), strict=True):
            keys = {"system.max_power": f"{power} dBm", "system.circuit_noise": "1 mW", "system.serving": [0] * 4}
            keys |= {"system.weights": guo["weights"].ravel().tolist(), "channel.convention": "transpose"}
            row(f"4 users at {power:g} dB, nat", published, keys, guo["H"][:, :, None], np.log(2))


def _seconds(keys):
    setup, start = emulator.load("fair", keys | {"design.baselines": []}), time.perf_counter()
    is_solved = emulator.solve(setup).design is not None
    return time.perf_counter() - start if is_solved else np.nan


def cost():
    """Beside the least power on the same draws and under the same caps, on the fast solver."""
    print("| mean ms of a `solve` | least power | max-min SINR | max-min harvest |\n| --- | --- | --- | --- |")
    systems = {
        "2 pairs": {"system.pairs": 2},
        "4 pairs": {},
        "8 pairs, N = 8": {"system.pairs": 8, "system.antennas": 8},
        "3 cells of 2, N = 6": {"system.pairs": 3, "system.receivers_per_tx": 2, "system.antennas": 6},
    }
    _seconds({})
    for name, keys in systems.items():
        keys = keys | {"reference.solver": "fast", "system.sinr_target": "5 dB"}
        objectives = ("power", "max_min_sinr", "max_min_harvest")
        seconds = np.array(
            [[_seconds(keys | {"seed": seed, "system.objective": each}) for each in objectives] for seed in SEEDS[:40]]
        )
        least, *others = 1e3 * seconds[np.isfinite(seconds).all(axis=1)].mean(axis=0)
        print(
            f"| {name} | {least:.0f} | " + " | ".join(f"{each:.0f}, {each / least:.1f}x" for each in others) + " |",
            flush=True,
        )


def _run(job):
    result = emulator.run(emulator.load("fair", job | {"design.baselines": []}))
    is_done = result.status == "converged"
    return (
        (result.anytime.first_s, result.time_s, result.objective_bound - result.objective) if is_done else result.status
    )


def times():
    print("| `fair`: median / 90th percentile | converged | first design, s | commit, s | proved gap, dB |")
    print("| --- | --- | --- | --- | --- |")
    with ProcessPoolExecutor() as pool:
        for objective in ("max_min_sinr", "max_min_harvest"):
            for algorithm in ("prices", "resilient", "gather"):
                keys = {"system.objective": objective, "agents.algorithm": algorithm}
                runs = [
                    each for each in pool.map(_run, [keys | {"seed": seed} for seed in SEEDS]) if each != "infeasible"
                ]
                done = np.array([each for each in runs if not isinstance(each, str)])
                figures = " | ".join(
                    f"{median:.2g} / {high:.2g}" for median, high in np.percentile(done, [50, 90], axis=0).T
                )
                print(f"| {objective}, `{algorithm}` | {len(done)} of {len(runs)} | {figures} |", flush=True)


if __name__ == "__main__":
    words = sys.argv[1:] or ["cost", "times"]
    for part in (cost, times):
        if part.__name__ in words:
            part()
    if "rates" in words:
        rates(words[words.index("rates") + 1])
