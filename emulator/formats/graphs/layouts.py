"""Tells an edge list from a matrix and from lists of neighbours. Where two fit, it asks."""

import math
import re
from dataclasses import replace

import numpy as np

from emulator import limits
from emulator.errors import InputError
from emulator.formats.arrays.variables import ONLY, Contents
from emulator.formats.graphs.edge_list import is_connected, read_edge_list
from emulator.formats.graphs.graph import Graph, Hints, check_size, graph_of
from emulator.formats.graphs.matrix import MATRIX_LAYOUTS, Matrix, find_matrix, refuse_broken_matrix
from emulator.formats.table import Row, Table, is_number, read_table, whole_number
from emulator.formats.wording import listed, passed_over

_COMMENT = re.compile(r"(?m)^[ \t]*(?:[#%]|//)(?![A-Z/0]+[!?]?[,;\t]).*")  # a spreadsheet's #REF! is not one
_ATTRIBUTE = re.compile(r"""['"]([^'"]{1,100})['"]: *(?:np\.\w+\()?['"]?([^,'"})]*)""")


def graph_in_text(text: str, hints: Hints) -> Graph:
    comments = [line.strip().lstrip("#%/ \t") for line in _COMMENT.findall(text)[:100]]
    lines = _COMMENT.sub("", text).split("\n")
    check_size(0, (sum(map(bool, lines)) - limits.NODES) // 2)  # a row for each node, and for a link each way
    # NetworkX ends each line with the edge's attributes: 0 1 {'weight': 5}
    parts = [line.partition("{") if line.rstrip().endswith("}") else (line, "", "") for line in lines]
    braces = {number + 1: dict(_ATTRIBUTE.findall(part[2])) for number, part in enumerate(parts) if part[1]}
    bare = "\n".join(part[0] for part in parts)
    table = read_table(bare)
    table = replace(table, rows=list(map(_split_numbers, table.rows)))
    if not table.rows:
        return Graph({}, [], "edge list")
    if comments and comments[0].lower().startswith("matrixmarket"):
        return _matrix_market(table, comments[0], hints)
    other = None if braces else _other_than_edges(table, comments, hints)
    if other is not None:
        return other
    try:
        return read_edge_list(table, comments, braces, hints)
    except InputError as error:
        if table.separator != ",":
            raise
        # Rocketfuel's names have commas in them. Split at spaces, they must then recur and join up.
        spaced = read_table(bare, " ")
        try:
            graph = read_edge_list(spaced, comments, braces, hints)
        except InputError:
            raise error from None
        if not 2 <= len(graph.edges) == len(spaced.rows) or not is_connected([edge[:2] for edge in graph.edges]):
            raise
        return graph


def _split_numbers(row: Row) -> Row:
    """Counts are often parted by spaces, above rows with tabs or commas."""
    cells = row.cells[0].split() if len(row.cells) == 1 else []
    return Row(row.line, cells) if len(cells) > 1 and all(map(is_number, cells)) else row


def _matrix_market(table: Table, banner: str, hints: Hints) -> Graph:
    sizes = table.rows[0].cells
    if "coordinate" not in banner.lower() or len(sizes) != 3 or sizes[0] != sizes[1]:
        raise InputError("is a Matrix Market file that is not square and sparse; save the matrix as CSV or .mat")
    rows = [Row(table.rows[0].line, sizes[1:]), *table.rows[1:]]
    return read_edge_list(replace(table, rows=rows), [], {}, replace(hints, layout="counted_edges"))


def _other_than_edges(table: Table, comments: list[str], hints: Hints) -> Graph | None:
    if hints.layout in ("edges", "counted_edges") or (hints.rows and not hints.layout):
        return None
    hints.refuse(f"read as {hints.layout}", "rows")
    by_row = _by_row(table.rows) if hints.layout not in MATRIX_LAYOUTS else []
    if hints.layout == "neighbours_by_row":
        if not by_row:
            raise InputError(f"has cells that are not the numbers of its rows; correct them, or {hints.prefix}layout")
        return _neighbours(by_row)
    if _are_mutual(by_row) and set(map(frozenset, _arcs(by_row))) != set(map(frozenset, _arcs(table.rows))):
        fix = f'if so, set {hints.as_layout("neighbours_by_row")}, and if each is a link, "edges"'
        hints.ask(f"each row can list the neighbours of the node with that row's number; {fix}")
    if hints.layout in (None, "neighbours") and re.search(r"(?i)neighbo|\bn_?1$", table.rows[0].cell(1)):
        lists = [Row(n, [head, *re.findall(r"[^\s,\[\]']+", " ".join(rest))]) for n, (head, *rest) in table.rows[1:]]
        if _are_mutual(lists):
            return _neighbours(lists)
    if hints.layout == "neighbours":
        return _neighbours(table.rows)
    matrix = find_matrix(table, comments, hints)
    if hints.layout in MATRIX_LAYOUTS:
        if matrix is None:
            widths = listed(sorted({len(row.cells) for row in table.rows}))
            fix = f"complete it, or remove {hints.prefix}layout"
            raise InputError(
                f"has {len(table.rows)} rows of {widths} cells, which is no square matrix of numbers; {fix}"
            )
        return matrix.graph(hints)
    if matrix and (matrix.names or not matrix.is_bare or _is_matrix(matrix, table.rows, hints)):
        return matrix.graph(hints)
    refuse_broken_matrix(table, hints)
    return _unmistakable_neighbours(table.rows, comments, hints)


def _is_matrix(matrix: Matrix, rows: list[Row], hints: Hints) -> bool:
    """For a square of numbers alone, whose first two columns might be nodes."""
    size, ends = len(rows), [tuple(map(whole_number, (row.cell(0), row.cell(1)))) for row in rows]
    if any(None in pair for pair in ends):
        return True
    is_tidy_list = len({frozenset(pair) for pair in ends if pair[0] != pair[1]}) == size and is_connected(ends)
    looks_like_one = matrix.has_blank_diagonal or (size > 2 and matrix.is_symmetric)
    if not is_tidy_list and (looks_like_one or (size > 2 and matrix.has_least_diagonal)):
        return True
    if not looks_like_one and size <= 3 + is_tidy_list:
        return False
    raise InputError(
        f"can be a {size} x {size} matrix or a list of {size} links; say which with {hints.as_layout('edges')}, "
        'or "adjacency", "delays" or "round_trips" for a matrix'
    )


def _unmistakable_neighbours(rows: list[Row], comments: list[str], hints: Hints) -> Graph | None:
    """A row for each node, as NetworkX's write_adjlist gives. With three cells a row, it may be a weighted edge."""
    heads = {row.cells[0].rstrip(":") for row in rows}
    if len(heads) < len(rows) or len(rows) < 2 or not all(cell in heads for row in rows for cell in row.cells[1:]):
        return None
    widths, weighted = {len(row.cells) for row in rows}, [row for row in rows if len(row.cells) == 3]
    counts = [cell for row in rows[: len(rows) - len(weighted)] for cell in row.cells]
    if len(counts) == 2 and counts[1] == str(len(weighted)):
        return None
    if widths == {2} and not rows[0].cells[0].endswith(":"):
        return None
    if len(rows[-1].cells) == 1 or rows[0].cells[0].endswith(":") or any(line.startswith("GMT ") for line in comments):
        return _neighbours(rows)
    if widths == {3} and not _are_mutual(rows):
        return None
    fix = f'say which with {hints.as_layout("edges")} or "neighbours"'
    raise InputError(f"can be a list of links, or of each node's neighbours; {fix}")


def _by_row(rows: list[Row]) -> list[Row]:
    """Each with its own number in front, from 0 if a row names that node. Empty unless all cells are such numbers."""
    first = int(not any("0" in row.cells for row in rows))
    numbered = [Row(row.line, [str(number), *row.cells]) for number, row in enumerate(rows, first)]
    return numbered * ({cell for row in rows for cell in row.cells} <= {row.cells[0] for row in numbered})


def _arcs(rows: list[Row]) -> list[tuple[str, str]]:
    return [(row.cells[0].rstrip(":"), cell) for row in rows for cell in row.cells[1:] if cell]


def _are_mutual(rows: list[Row]) -> bool:
    """By chance, rows do not name each other in return."""
    arcs = set(_arcs(rows))
    return 0 < len(arcs) == len(_arcs(rows)) and all((b, a) in arcs and a != b for a, b in arcs)


def _neighbours(rows: list[Row]) -> Graph:
    heads = (row.cells[0].rstrip(":") for row in rows)
    return graph_of([(a, b, {}) for a, b in _arcs(rows)], "lists of neighbours", heads)


def graph_in_arrays(contents: Contents, hints: Hints) -> Graph:
    """A square matrix, or two or three columns of links."""
    variables = contents.variables
    usable = [name for name, each in variables.items() if each.load and len(each.shape) == 2 and not each.is_complex]
    fitting = [name for name in usable if variables[name].shape[0] == variables[name].shape[1] > 1]
    fitting = fitting or [name for name in usable if variables[name].shape[1] in (2, 3)]
    if hints.variable is not None and list(variables) != [ONLY]:
        if hints.variable not in variables:
            raise InputError(f"holds {contents.describe()}; name one of these in {hints.prefix}variable")
        fitting = [hints.variable] * (hints.variable in usable)
    if len(fitting) > 1:
        raise InputError(f"holds {contents.describe()}; name the matrix of the links in {hints.prefix}variable")
    shape = variables[fitting[0]].shape if fitting else (0, 1)
    if shape[0] != shape[1] and shape[1] not in (2, 3):
        raise InputError(f"holds {contents.describe()}; save a real square matrix, or a row of two nodes for each link")
    if shape[1] > limits.NODES or shape[0] > limits.LINKS or math.prod(shape) > limits.COEFFICIENTS:
        raise InputError(f"its matrix {shape} is past the limit of {limits.COEFFICIENTS} entries; save a list of links")
    name, values = fitting[0], np.asarray(variables[fitting[0]].array, dtype=float)
    title = "" if name == ONLY else name
    labels = [other for other, each in variables.items() if len(set(each.labels)) == shape[0] == shape[1]]
    labels = labels if len(labels) == 1 else []
    if shape[0] == shape[1] and (shape[0] > 3 or labels):
        graph = Matrix(values, variables[labels[0]].labels if labels else (), title).graph(hints)
    else:
        rows = [Row(place + 1, list(map(repr, row))) for place, row in enumerate(values.tolist())]
        table = Table(rows, " ")
        graph = _other_than_edges(table, [title], hints) or read_edge_list(table, [], {}, hints)
    others = passed_over("variable", (other for other in variables if other not in (name, *labels)))
    used = [f"{name[:60]} was taken as the links, and {note}" for note in others]
    return replace(graph, notes=(*contents.notes, *used, *graph.notes))
