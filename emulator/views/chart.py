"""A log-scale line chart in Braille dots, with the faults marked beneath it."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from emulator import wording
from emulator.network import Fault
from solvers.base import Floats

GUTTER = 6
_BRAILLE_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_ASCII_MARKS = ".*o+"
_DECADES = (1, -7)  # top and bottom


def chart(
    curves: Sequence[tuple[Floats, Floats, str]],
    faults: Sequence[Fault],
    now: float,
    width: int,
    height: int,
    ascii_only: bool,
) -> Text:
    """`curves` are times, values and their style; the last is drawn on top. Two of the rows are the time axis."""
    columns, rows = width - GUTTER, height - 2
    span = _round_up(now)
    dots = np.zeros((rows, columns), dtype=np.int64)
    owners = np.zeros((rows, columns), dtype=np.int64)
    for number, (times, values, _) in enumerate(curves):
        cells = _plot(times / span, values, now / span, columns, rows)
        owners[cells > 0] = number
        dots = np.where(cells > 0, cells, dots)
    top, bottom = _DECADES
    labels = {round((top - decade) / (top - bottom) * (4 * rows - 1)) // 4: decade for decade in (-6, -4, -2, 0)}
    text = Text(no_wrap=True)
    for row in range(rows):
        text.append(f"{10.0 ** labels[row]:.0e}" if row in labels else " " * 5, "dim")
        text.append("|" if ascii_only else "\u2524" if row in labels else "\u2502", "dim")
        for cell, owner in zip(dots[row].tolist(), owners[row].tolist(), strict=True):
            if cell:
                text.append(_ASCII_MARKS[owner] if ascii_only else chr(0x2800 + cell), curves[owner][2])
            else:
                text.append(" ")
        text.append("\n")
    return text.append_text(time_axis(faults, now, span, columns, ascii_only))


def time_axis(faults: Sequence[Fault], now: float, span: float, columns: int, ascii_only: bool) -> Text:
    """Two rows."""
    middle, end = wording.duration(span / 2), wording.duration(span)
    labels = f"\n{'0':>{GUTTER}}{middle:>{(columns + len(middle)) // 2}}".ljust(GUTTER + columns + 1 - len(end)) + end
    return Text.assemble(_axis(faults, now, span, columns, ascii_only), (labels, "dim"))


def _round_up(time: float) -> float:
    """To a round number, so that the axis changes in steps and not with every frame."""
    time = max(time, 0.01)
    decade = 10 ** np.floor(np.log10(time))
    return float(next(step * decade for step in (1, 1.5, 2, 3, 4, 6, 8, 10) if step * decade >= time * (1 - 1e-9)))


def _plot(xs: Floats, values: Floats, end: float, columns: int, rows: int) -> np.ndarray:
    """A value holds until the next one, and each column of dots spans the values that fall in it."""
    canvas = np.zeros((4 * rows, 2 * columns), dtype=bool)
    finite = np.isfinite(values)
    if finite.any():
        top, bottom = _DECADES
        decades = np.log10(np.maximum(values[finite], 1e-300)).clip(bottom, top)
        ys = np.round((top - decades) / (top - bottom) * (4 * rows - 1)).astype(int)
        places = (xs[finite] * (2 * columns - 1)).astype(int)
        across = np.arange(places[0], int(min(end, 1) * (2 * columns - 1)) + 1)
        held = ys[np.searchsorted(places, across, side="right") - 1]
        before = np.concatenate([held[:1], held[:-1]])
        heights = np.arange(4 * rows)[:, None]
        canvas[:, across] = (heights >= np.minimum(held, before)) & (heights <= np.maximum(held, before))
    return np.asarray(np.einsum("rycx,yx->rc", canvas.reshape(rows, 4, columns, 2).astype(int), _BRAILLE_BITS))


def _axis(faults: Sequence[Fault], now: float, span: float, columns: int, ascii_only: bool) -> Text:
    line = list(("-" if ascii_only else "\u2500") * columns)
    struck = []
    for fault in faults:
        if fault.at <= now:
            start = min(int(fault.at / span * columns), columns - 1)
            end = min(max(int(min(fault.until or now, now) / span * columns), start + 1), columns)
            label = fault.label if len(fault.label) <= end - start else fault.label[0].upper()
            line[start:end] = label.center(end - start, "=" if ascii_only else "\u2501")
            struck.append((start, end))
    text = Text(" " * (GUTTER - 1) + ("+" if ascii_only else "\u2514") + "".join(line), "dim")
    for start, end in struck:
        text.stylize("not dim bold red", GUTTER + start, GUTTER + end)
    return text
