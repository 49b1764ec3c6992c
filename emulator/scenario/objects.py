"""Graphs, arrays and tables from Python, in the place of files. Each becomes the text of such a file."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from emulator import limits
from emulator.errors import InputError
from emulator.scenario.inputs import FILE_NAMES

_COMMAS = "sep=,\n"
_WITH_FILES = ("", "network", "network.link", "channel", "system", "system.harvester")


def as_files(keys: Any, texts: dict[str, str], where: str = "") -> Any:
    """The keys, with a name such as <network.trace> for each object. Its text is put into `texts`."""
    *path, last = [part for part in where.replace("[", ".").split(".") if not part.rstrip("]").isdigit()] or [""]
    if last in FILE_NAMES and ".".join(path) in _WITH_FILES and (text := _text_of(keys, where)) is not None:
        texts[f"<{where}>"] = text
        return f"<{where}>"
    if ".".join([*path, last]) not in _WITH_FILES:
        return keys
    if isinstance(keys, Mapping):
        return {key: as_files(each, texts, f"{where}.{key}".lstrip(".")) for key, each in keys.items()}
    if isinstance(keys, list | tuple):
        return [as_files(each, texts, f"{where}.{place}") for place, each in enumerate(keys)]
    return keys


def _text_of(given: Any, key: str) -> str | None:
    """None for what a scenario holds by itself: a file's name, or positions in metres."""
    if hasattr(given, "is_multigraph"):
        return _node_link(given)
    if hasattr(given, "to_csv"):
        return _frame(given.to_frame() if given.ndim == 1 else given, key)
    if isinstance(given, Mapping):
        columns = {str(name): _array(cells, key) for name, cells in given.items()}
        if len({each.shape for each in columns.values()}) != 1 or next(iter(columns.values())).ndim != 1:
            raise InputError(
                f'{key}: expected columns of one length, such as {{"input_dBm": [...], "output_mW": [...]}}'
            )
        return _csv([columns, *zip(*(each.tolist() for each in columns.values()), strict=True)])
    if not (isinstance(given, list | tuple) or hasattr(given, "__array__")) or key.endswith("_positions"):
        return None
    if key == "channel.file":
        raise InputError("channel.file: an array of channels is an argument of its own, as in build(channels=h)")
    array = _array(given, key)
    return _csv(array.reshape(len(array), -1).tolist())


def _frame(frame: Any, key: str) -> str:
    """The numbers that pandas gives to rows and columns without names are no data."""
    if any(kind.kind == "m" for kind in frame.dtypes):
        raise InputError(f'{key}: it holds time spans; give numbers, as in {{"rtt_s": column.dt.total_seconds()}}')
    rows, columns = list(frame.index), list(frame.columns)
    has_header = columns != list(range(len(columns)))
    has_index = any(frame.index.names) or frame.index.dtype.kind not in "iu" or (has_header and rows == columns)
    return _COMMAS + str(frame.to_csv(header=has_header, index=has_index, na_rep="nan", lineterminator="\n"))


def _array(given: object, key: str) -> Any:
    array = np.asarray(
        given.tolist() if isinstance(given, np.ma.MaskedArray) else given, dtype=object
    )  # None where masked
    if not (1 <= array.ndim <= 2 and 0 < array.size <= limits.COEFFICIENTS) or any(map(np.ndim, array.flat[:1])):
        raise InputError(f"{key}: expected a list of values or of equal rows, with 1 to {limits.COEFFICIENTS} entries")
    return array


def _csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["nan" if cell is None else str(cell) for cell in row] for row in rows
    )
    return _COMMAS + text.getvalue()


def _node_link(graph: Any) -> str:
    """Numbered nodes stand in numeric order, as in a list of links."""

    def named(attributes: Mapping[object, object]) -> dict[str, object]:
        return {str(name): value for name, value in attributes.items()}

    order = sorted(graph) if all(isinstance(node, Integral) for node in graph) else list(graph)
    nodes = [named(graph.nodes[node]) | {"id": str(node)} for node in order]
    links = [named(more) | {"source": str(a), "target": str(b)} for a, b, more in graph.edges(data=True)]
    return json.dumps({"directed": graph.is_directed(), "nodes": nodes, "links": links}, default=str)
