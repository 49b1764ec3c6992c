"""Several runs in one figure."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from emulator.errors import InputError
from emulator.results.result import BaseResult
from emulator.views import style
from emulator.views.choice import require_among
from emulator.views.drawing import Drawing, curve
from emulator.views.run_figures import LEAST_GAP
from emulator.wording import Terms

_COLUMNS = {"iterations": "solves", "time": "time_s", "bytes": "bytes"}
_WIDE = 20  # the ratio of the longest run to the shortest, from which an axis is logarithmic
_HIGHEST = 1e3  # times the largest first value: a run that diverges leaves the panel there


def compared(results: Mapping[str, BaseResult], terms: Terms, measure: str, against: Sequence[str]) -> Drawing:
    measures = {
        "gap": f"relative gap in total {terms.objective}",
        "distance": f"distance of the worst {terms.agent}",
        "disagreement": "disagreement",
    }
    labels = {
        "iterations": f"local solves of the busiest {terms.agent}",
        "time": "emulated time (s)",
        "bytes": "bytes sent",
    }
    require_among("measure", [measure], measures)
    require_among("against", against or [""], labels)
    for key, column in (("measure", measure), *(("against", _COLUMNS[each]) for each in against)):
        if any(column not in each.trace for each in results.values()):
            raise InputError(f"{key}: only the trace of a convex problem has {column}; leave it out, or run it again")

    def panel(kind: str, axes: Axes) -> None:
        ends, firsts = list[float](), [LEAST_GAP]
        for number, (name, result) in enumerate(results.items()):
            solves, values = np.maximum.accumulate(result.trace["solves"]), np.maximum(result.trace[measure], LEAST_GAP)
            last = np.diff(solves, append=np.inf) > 0  # just before any agent begins its next solve
            last &= result.trace["time_s"] <= (result.settled_time or np.inf)
            x = (solves if kind == "iterations" else result.trace[_COLUMNS[kind]])[last]
            curve(axes, style.literal(name), x, values[last], markevery=0.12, **style.look(number))
            ends, firsts = [*ends, *x[-1:]], [*firsts, *values[np.isfinite(values)][:1]]
        axes.set(xlabel=labels[kind], ylabel=measures[measure], yscale="log")
        axes.set_ylim(top=min(axes.get_ylim()[1], _HIGHEST * max(firsts)))
        if ends and max(ends) > _WIDE * min(ends) > 0:
            axes.set_xscale("log", nonpositive="mask")

    heading = f"{measure.capitalize()} against {', '.join(against)}"
    return Drawing(heading, [partial(panel, each) for each in against], "Each curve ends where its run settled.")
