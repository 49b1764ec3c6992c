"""A figure as panels that can be drawn on any axes, laid out at a journal's widths, and saved with its numbers.

The legend is made from the labels of what was drawn, so it explains every mark and nothing else.
"""

import io
import textwrap
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from emulator.errors import InputError
from emulator.views import spreadsheet, style
from emulator.views.choice import Choice, require_among

Size = Literal["column", "page"]
Panel = Callable[[Axes], None]

WIDTHS = {"column": 3.5, "page": 7.16}  # inches
INTERVAL = "95% interval"  # it comes last in a legend
EXPLAINS = "explains"  # the gid of an entry for a kind of dash or mark, which comes after the curves
_LEGEND_ROW, _LETTER, _HANDLE = 0.17, 0.061, 0.52  # inches
_NARROW = 150  # the ratio between the ends of a logarithmic axis
_LETTERS_AN_INCH = 13  # of an axis label, on a panel's height
_numbers: WeakKeyDictionary[Axes, list[tuple[str, np.ndarray]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Drawing:
    heading: str
    panels: Sequence[Panel]
    note: str = ""
    height: float = 2.2  # of a panel, in inches
    across: int = 3  # the most panels in a row of a page
    is_routine: bool = True  # or else a report leaves it out, since there is little to see
    redrawn: "Callable[[Choice], Drawing] | None" = None  # where it chooses its own statistic, curves and bands
    names: Collection[str] = ()  # that it has taken from the choice by itself


class PrintFigure(Figure):
    """It keeps our settings when the user saves it, and shows itself in a notebook without pyplot."""

    caption = ""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style.for_print(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().savefig(*arguments, **options)

    def to_csv(self) -> bytes:
        return numbers_of(self)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=130)
        return picture.getvalue()


def record(
    axes: Axes,
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    low: ArrayLike = np.nan,
    high: ArrayLike = np.nan,
    count: ArrayLike = np.nan,
) -> None:
    """Notes numbers that the panel shows, for the file beside the figure."""
    table = np.column_stack(np.broadcast_arrays(np.atleast_1d(x), y, low, high, count))
    _numbers.setdefault(axes, []).append((name, table))


def curve(axes: Axes, name: str, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
    """Draws and records it, unless it has no finite value. The name is its label, unless `look` has another."""
    values = np.asarray(y, dtype=float)
    if np.isfinite(values).any():
        record(axes, name, x, values)
        look.setdefault("label", name)
        axes.plot(x, np.where(np.isfinite(values), values, np.nan), **look)


def chosen(drawings: Mapping[str, Drawing], kind: str | None, choice: Choice) -> tuple[str, Drawing]:
    """The one of that name, or the first, as the user wants it."""
    first = next((name for name, each in drawings.items() if each.is_routine), None)
    if (name := str(kind or first or "")) not in drawings:
        others = f"use {', '.join(map(repr, drawings))}" if drawings else "there is nothing to draw"
        raise InputError(f"kind: there is no figure {name[:40]!r} here; {others}")
    drawing = drawings[name]
    if choice == Choice():
        return name, drawing
    if drawing.redrawn:
        drawing, choice = drawing.redrawn(choice), replace(choice, curves=None)
    else:
        for key in (each for each in ("metric", "statistic", "at") if getattr(choice, each)):
            raise InputError(f"{key}: the figure {name!r} is not made of a sweep's statistics; leave it out")
    require_among("panels", choice.panels or (), range(len(drawing.panels)))
    panels = [drawing.panels[place] for place in choice.panels] if choice.panels else drawing.panels
    if choice.curves or choice.names:
        drawn = list(Figure().subplots(len(panels), squeeze=False).ravel())
        for panel, axes in zip(panels, drawn, strict=True):
            panel(axes)
        labels = [label for axes in drawn for label in (axes.get_xlabel(), axes.get_ylabel())]
        require_among("curves", choice.curves or (), _entries(drawn))
        require_among("names", choice.names, dict.fromkeys([*drawing.names, *_entries(drawn), *labels]))
    return name, replace(drawing, panels=[partial(_edited, each, choice) for each in panels])


def _edited(panel: Panel, choice: Choice, axes: Axes) -> None:
    """What a user's axes held before stays as it is."""
    theirs, names = set(axes.get_children()), {old: style.literal(new) for old, new in choice.names.items()}
    panel(axes)
    for artist in [each for each in axes.get_children() if each not in theirs]:
        label = str(artist.get_label())
        if choice.curves and label and not label.startswith("_") and label not in choice.curves:
            artist.remove()
        artist.set_label(names.get(label, label))
    kept = (each for each in _numbers.get(axes, ()) if not choice.curves or each[0] in choice.curves)
    _numbers[axes] = [(names.get(name, name), table) for name, table in kept]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_label_text(names.get(axis.get_label_text(), axis.get_label_text()))


def plot(
    drawings: Mapping[str, Drawing],
    kind: str | None,
    ax: Axes | Sequence[Axes] | None,
    size: str,
    choice: Choice | None = None,
) -> Figure:
    """In a new figure, or on the user's axes, which take the panels in turn."""
    _, drawing = chosen(drawings, kind, choice or Choice())
    if size not in WIDTHS:
        raise InputError('size: use "column" for 3.5 inches, or "page" for two columns')
    if ax is None:
        return render(drawing, "column" if size == "column" else "page")
    given = list(np.ravel(np.array(ax, dtype=object)))
    if not given or not all(isinstance(each, Axes) for each in given):
        raise InputError("ax: expected Matplotlib axes, or a list of them")
    for panel, axes in zip(drawing.panels, given, strict=False):
        panel(axes)
        _plain_log_ticks(axes)
    if entries := _entries(given):
        given[0].legend(entries.values(), entries.keys(), fontsize="small")
    figure: Figure = given[0].figure.figure
    return figure


@style.for_print()
def render(drawing: Drawing, size: Size) -> Figure:
    count, width = len(drawing.panels), WIDTHS[size]
    rows = count if size == "column" else -(-count // drawing.across)
    height = drawing.height * (1.25 if (size, count) == ("page", 1) else 1)
    layout = ConstrainedLayoutEngine()
    figure = PrintFigure(figsize=(width, rows * height), layout=layout)
    figure.caption = drawing.note
    panels = [figure.add_subplot(rows, -(-count // rows), place + 1) for place in range(count)]
    for panel, axes in zip(drawing.panels, panels, strict=True):
        axes.grid(alpha=0.25, lw=0.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(which="both", labelsize=style.POINTS)
        panel(axes)
        _plain_log_ticks(axes)
        axes.set_ylabel(_wrapped(axes.get_ylabel(), int(_LETTERS_AN_INCH * height)))
    if entries := _entries(panels):
        labels = [textwrap.fill(label, int((width - _HANDLE) / _LETTER)) for label in entries]
        columns = next(each for each in range(min(len(labels), 6), 0, -1) if each == 1 or _fits(labels, each, width))
        figure.legend(
            entries.values(),
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            columnspacing=1.0,
            handlelength=2.2,
            handletextpad=0.5,
        )
        figure.set_figheight(rows * height + _LEGEND_ROW * (-(-len(labels) // columns) + "".join(labels).count("\n")))
    with warnings.catch_warnings(action="ignore"):
        layout.execute(figure)
        if sum(map(_part_ticks, panels)):
            layout.execute(figure)
    return figure


def save(drawing: Drawing, folder: Path, name: str, sizes: Sequence[Size] = ("page", "column")) -> Path:
    """NAME.pdf and NAME.png across two columns, NAME-column.pdf in one, NAME.csv and NAME.txt. Gives the PNG."""
    for size in sizes:
        figure = render(drawing, size)
        figure.set_layout_engine(None)  # or each file would lay it out again
        figure.savefig(folder / f"{name}{'-column' * (size == 'column')}.pdf", metadata={"CreationDate": None})
        if size == "page":
            figure.savefig(folder / f"{name}.png", dpi=170)
            (folder / f"{name}.csv").write_bytes(numbers_of(figure))
            (folder / f"{name}.txt").write_text(f"{drawing.heading}. {drawing.note}".strip(". ") + ".\n", "utf-8")
    return folder / f"{name}.png"


def numbers_of(figure: Figure) -> bytes:
    lines = [spreadsheet.line(["panel", "x_axis", "y_axis", "curve", "x", "y", "low", "high", "n"])]
    for panel, axes in enumerate(figure.axes):
        for name, table in _numbers.get(axes, ()):
            start = spreadsheet.line([panel, axes.get_xlabel(), axes.get_ylabel().replace("\n", " "), name])[:-1]
            cells = ([*row, int(n) if n == n else n] for *row, n in table.tolist())
            rows = (",".join("" if each != each else repr(each) for each in row) for row in cells)
            lines += [b"%b,%b\n" % (start, row.encode()) for row in rows]
    return b"".join(lines)


def _entries(panels: Sequence[Axes]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            found.setdefault(label, handle)
    return dict(sorted(found.items(), key=lambda entry: (entry[0] == INTERVAL, entry[1].get_gid() == EXPLAINS)))


def _plain_log_ticks(axes: Axes) -> None:
    """Powers of ten over a wide range. Over a narrow one, 0.6 and not 6 x 10^-1."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log" and isinstance(axis.get_major_locator(), LogLocator):
            low, high = sorted(axes.get_xlim() if axis is axes.xaxis else axes.get_ylim())
            axis.set_minor_formatter(NullFormatter())
            if high < _NARROW * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 10 * low else MaxNLocator(5))
            if high < _NARROW * low or 1e-3 < low < high < 1e5:
                axis.set_major_formatter(lambda value, _: f"{value:,.9g}".replace("e-0", "e-").replace("-", "\u2212"))


def _fits(labels: list[str], columns: int, width: float) -> bool:
    longest = (max(map(len, each)) for each in np.array_split(np.array(labels), columns))
    return sum(_HANDLE + _LETTER * each for each in longest) <= width


def _part_ticks(axes: Axes) -> bool:
    """Slants labels that would touch, and says whether it did."""
    low, high = sorted(axes.get_xlim())
    labels = [each for each in axes.get_xticklabels() if each.get_text() and low <= each.get_position()[0] <= high]
    spans = sorted(tuple(each.get_window_extent().intervalx) for each in labels)
    would_touch = any(left[1] + 3 > right[0] for left, right in pairwise(spans))
    for label in axes.get_xticklabels() if would_touch else ():
        label.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")
    return would_touch


def _wrapped(label: str, letters: int) -> str:
    """A line never breaks at an equals sign."""
    return textwrap.fill(label.replace(" = ", "\0=\0"), letters).replace("\0", " ")
