"""The part of the live view that shows who is served, in a run that tracks."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from emulator import wording
from emulator.network import Fault
from emulator.results.service import Service
from emulator.views.chart import GUTTER, time_axis

# By the share of its steps that a cell was served: none, under half, most, all.
_MARKS = {False: "·▂▆█", True: ".-=#"}
_STYLES = ("red", "red", "yellow", "green")
_NOW = 12  # columns


def headline(service: Service, now: float, unit: str) -> Text:
    served, text = service.served, Text(f"t {wording.duration(now):<8} ")
    if len(served):
        style = "bold green" if served[-1].all() else "bold yellow"
        text.append(f"served now {served[-1].sum()} of {served.shape[1]}  ", style)
        text.append(f"so far {wording.share(served.mean())}  power {service.powers[-1]:.4g} {unit}  ")
    return text


def strips(service: Service, faults: Sequence[Fault], now: float, width: int, height: int, ascii_only: bool) -> Text:
    """A row over time for each receiver, or for each few, and beside it whether it is served now."""
    served, columns, text = service.served, width - GUTTER - _NOW, Text(no_wrap=True)
    reached = max(round(columns * now / service.duration), 1) if len(served) else 0
    starts = np.arange(reached) * len(served) // max(reached, 1)
    for rows in np.array_split(np.arange(served.shape[1]), min(served.shape[1], max(height - 2, 1))):
        text.append(
            f"{'Rx ' * (len(rows) == 1 and int(rows[0]) < 100)}{rows[0]}{'+' * (len(rows) > 1)}".rjust(GUTTER - 1)
            + " ",
            "dim",
        )
        if reached:
            own = served[:, rows[0] : rows[-1] + 1]
            shares = np.add.reduceat(own.mean(axis=1), starts) / np.maximum(np.diff(starts, append=len(own)), 1)
            for level in np.digitize(shares, [1e-9, 0.5, 1 - 1e-9]).tolist():
                text.append(_MARKS[ascii_only][level], _STYLES[level])
            state = ("not served", "served")[int(own[-1, 0])] if len(rows) == 1 else f"{own[-1].sum()} of {len(rows)}"
            text.append(" " * (columns - reached + 1) + state, "green" if own[-1].all() else "red")
        text.append("\n")
    return text.append_text(time_axis(faults, now, service.duration, columns, ascii_only))
