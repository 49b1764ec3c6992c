"""Runs an algorithm over the whole ordinary range: python -m tools.wide [KIND] [ALGORITHM] [SEEDS] [FIRST] [WORKERS]

KIND is `cells`, `layouts` or `objectives`. It fails if a problem that is well inside feasibility does not end
converged, if a design is needlessly dear, or if a bound is false. Each such case goes to soak-failures/ as a scenario.
The algorithms' constants were chosen on seeds from 100,000 on.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import emulator
from solvers.objectives.catalogue import OBJECTIVES
from tests.support.ordinary import (
    INSIDE,
    STANDINGS,
    able,
    draw_case,
    draw_cells,
    draw_layouts,
    draw_objectives,
    draw_problem,
    excess_of,
    has_false_bound,
    is_needlessly_dear,
)
from tools.tables import print_table

DEFAULT_TIME = 600
SLICES = {
    "all": lambda row: True,
    "K of 8 or more": lambda row: row["pairs"] >= 8,
    "one antenna": lambda row: row["antennas"] == 1,
    "N of 12 or more": lambda row: row["antennas"] >= 12,
    "SINR of 20 dB or more": lambda row: row["sinr_db"] >= 20,
    "no harvest target": lambda row: row["harvest"] == "0 mW",
    "ellipsoids": lambda row: row["error"] == "ellipsoid",
    "60 dB between links": lambda row: row["spread_db"] == 60,
    "lockstep": lambda row: row["schedule"] == "lockstep",
    "60% loss": lambda row: row["loss"] == 0.6,
    "300 ms": lambda row: row["latency_ms"] == 300,
    "4.8 kbit/s": lambda row: row["bandwidth"] == 4800,
    "several receivers a Tx": lambda row: row.get("served", 1) > 1,
    "receivers with one target": lambda row: "decodes" in row,
    "a range": lambda row: row.get("ranged"),
    "caps": lambda row: row.get("caps"),
    "caps on the antennas": lambda row: row.get("antenna_caps"),
    "a cap on the total": lambda row: row.get("total_cap"),
    **{name: lambda row, name=name: row.get("objective") == name for name in OBJECTIVES},
}


def measure(draw, algorithm, seed):
    case, standing = draw_case(seed, draw).standing()
    case = case.with_keys({"agents.algorithm": able(case, algorithm)})
    result = emulator.run(setup := case.setup())
    excess = excess_of(result, setup)
    is_false, is_dear = has_false_bound(result, excess), is_needlessly_dear(result, excess)
    if is_false or is_dear or (standing == INSIDE and result.status != "converged"):
        case.save(Path(f"soak-failures/{draw.__name__}_{seed}.toml"))
        print(f"seed {seed}: {result.status}: {result.reason}", flush=True)
    is_cut_short = bool(set(result.notes) - set(setup.notes))
    figures = {"solves": result.relaxed.iterations, "time_s": result.time_s, "is_false": is_false}
    figures |= {
        "is_dear": is_dear,
        "excess": excess,
        "is_local": "local optimum" in ((result.design and result.reason) or ""),
    }
    figures |= {"gap": result.proof.gap if result.reference.rank_one else np.nan, "refuted": result.proof.infeasible}
    return case.traits | figures | {"standing": standing, "status": result.status, "noted": is_cut_short}


def standing_rows(rows):
    for standing in STANDINGS:
        statuses = Counter(row["status"] for row in rows if row["standing"] == standing)
        yield [standing, statuses.total(), ", ".join(f"{count} `{status}`" for status, count in statuses.most_common())]


def slice_rows(rows):
    for name, belongs in SLICES.items():
        if chosen := [row for row in rows if row["standing"] == INSIDE and belongs(row)]:
            solves = np.percentile([row["solves"] for row in chosen], [50, 90, 100])
            seconds = np.percentile([row["time_s"] for row in chosen], [50, 90])
            yield [
                name,
                f"{sum(row['status'] == 'converged' for row in chosen)} of {len(chosen)}",
                " / ".join(f"{each:.0f}" for each in solves),
                " / ".join(f"{each:.1f}" for each in seconds),
                sum(row["time_s"] > DEFAULT_TIME for row in chosen),
                sum(row["noted"] for row in chosen),
            ]


def main(draw, algorithm, seeds=3000, first=0, workers=None):
    start = time.perf_counter()
    with ProcessPoolExecutor(workers) as pool:
        rows = list(pool.map(partial(measure, draw, algorithm), range(first, first + seeds)))
    print_table(["problem", "draws", "how they ended"], standing_rows(rows))
    headings = ["well inside feasibility", "converged", "solves: median / 90th / most", "emulated s: median / 90th"]
    print_table([*headings, "past 10 min", "optional work cut short"], slice_rows(rows))
    gaps = [
        np.inf if row["gap"] is None else row["gap"]
        for row in rows
        if row["standing"] == INSIDE and row["gap"] == row["gap"]
    ]
    print(f"rank one and well inside: {sum(gap < 1e-3 for gap in gaps)} of {len(gaps)} proved a gap under 1e-3")
    print(f"most above the optimum: {max(row['excess'] for row in rows if not row['is_local']):.2%}")
    if local := [row["excess"] for row in rows if row["is_local"]]:
        print(f"local optima: {sum(abs(each) < 0.02 for each in local)} of {len(local)} within 2% of that of `solve`,")
        print(f"{sum(each <= -0.02 for each in local)} better, and the worst {max(local):.1%} short")
    print(f"proofs that there is no design: {sum(row['refuted'] for row in rows)}")
    print(f"false bounds: {sum(row['is_false'] for row in rows)}")
    print(f"{time.perf_counter() - start:.0f} s of wall time")
    return any(
        row["is_false"] or row["is_dear"] or (row["standing"] == INSIDE and row["status"] != "converged")
        for row in rows
    )


if __name__ == "__main__":
    words, numbers = ([each for each in sys.argv[1:] if each.isdigit() == wanted] for wanted in (False, True))
    kinds = {"cells": draw_cells, "layouts": draw_layouts, "objectives": draw_objectives}
    chosen = next((word for word in words if word not in kinds), "resilient")
    sys.exit(main(next((kinds[word] for word in words if word in kinds), draw_problem), chosen, *map(int, numbers)))
