"""Rows of two nodes and their link's values, under a header or none."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from emulator.errors import InputError
from emulator.formats.graphs.graph import Attributes, Edge, Graph, Hints, graph_of
from emulator.formats.graphs.preamble import Body, split_preamble
from emulator.formats.quantities import rate_in, seconds_in, split_quantity
from emulator.formats.sheet import Sheet, is_index, known_header, totals_among, without_pandas_numbers
from emulator.formats.table import MISSING, Row, Table, is_number, pointed, words
from emulator.formats.wording import counted, listed

_SOURCES = {"source", "from", "src", "u", "start", "tail", "origin", "sender"}
_TARGETS = {"target", "to", "dst", "v", "end", "head", "destination", "dest", "receiver"}
_PLACES = {"node", "city", "router", "switch", "host", "site", "zone", "region"}
_MOST_BARE_COLUMNS = 5


def read_edge_list(table: Table, comments: list[str], braces: Mapping[int, Attributes], hints: Hints) -> Graph:
    """`braces` has the attributes that stood in braces at the end of a line."""
    table, in_braces = without_pandas_numbers(table), {name for each in braces.values() for name in each}
    header = _header(table.rows, hints)
    body = Body(table.rows) if header else split_preamble(table.rows, hints)
    own = replace(hints, columns=tuple(each for each in hints.columns if each[0] not in in_braces))
    sheet = Sheet(Table(body.rows, table.separator), header or _commented_header(comments, body.rows), own)
    if not sheet.rows:
        raise sheet.header.complaint("no link follows this header; add a row for each")
    ends, taken = _end_columns(sheet)
    others = [place for place in range(len(sheet.names)) if place not in ends]
    whole = {row.line for row in sheet.rows if all(map(row.cell, ends))}
    sheet.keep_measurements(others, totals_among(sheet.rows, others) - whole)
    names = dict(enumerate(sheet.names)) | ({} if sheet.header.cells else _unnamed_columns(sheet, ends, hints))
    edges: list[Edge] = []
    for row in sheet.rows:
        if row.line not in whole or any(re.fullmatch(r"#[A-Z/0]+[!?]?", row.cell(end)) for end in ends):
            raise hints.bad_line(row, "expected two nodes, such as 0 1; complete it")
        attributes = {names[place]: row.cell(place) for place in others if row.cell(place)}
        edges.append((row.cell(ends[0]), row.cell(ends[1]), attributes | dict(braces.get(row.line, {}))))
    if not hints.layout and not sheet.having(_end_named):
        _check_ends(edges, sheet, hints)
    headings = {
        names[at]: sheet.renamed.get(at, sheet.headings[at]) for at in others if sheet.headings[at] != names[at]
    }
    graph, used = graph_of(edges, "edge list", body.nodes), range(len(names))
    notes = (*sheet.notes(used), *body.notes, *taken, *_stated_in_comments(comments, graph))
    return replace(graph, notes=notes, headings={name: each for name, each in headings.items() if each})


def is_connected(links: Iterable[Sequence[Hashable]]) -> bool:
    import networkx as nx

    return bool(nx.is_connected(nx.Graph([(a, b) for a, b in links if a is not None and b is not None])))


def _end_named(heading: str) -> str | None:
    """For such as source, from_node or node_a, and their partners. Node1 could be a node's name."""
    parts = [word for word in words(heading) if word not in ("id", "name", "index")]
    named = [word for word in parts if word not in _PLACES] or parts
    if len(named) == 1 and (named[0] in _SOURCES | _TARGETS or (named[0] in ("a", "b") and "node" in parts)):
        return "target" if named[0] in (*_TARGETS, "b") else "source"
    return None


def _is_value(cell: str) -> bool:
    return is_number(cell) or split_quantity(cell) is not None


def _header(rows: list[Row], hints: Hints) -> Row | None:
    """The row that names two ends. Or the last row of words above numbers, as wide as those."""
    of_words = [row for row in rows[:20] if not any(map(is_number, row.cells))]
    if known := known_header(of_words, hints, lambda row: sum(map(bool, map(_end_named, row.cells))) > 1, bool):
        return known
    for row, below in pairwise(rows[:21]):
        if len(row.cells) < 2 or len(row.cells) != len(below.cells) or any(map(_is_value, row.cells)):
            continue
        if (any(map(_is_value, below.cells[2:])) and not set(row.cells[2:]) <= MISSING) or _numbers_its_ends(row, rows):
            return row
    return None


def _numbers_its_ends(row: Row, rows: list[Row]) -> bool:
    """Such as node1,node2 or Site A,Site B, unless other nodes are named in the same way."""
    first, second = map(words, row.cells[:2])
    stem = first[:-1]
    if not stem or second[:-1] != stem or (first[-1], second[-1]) not in (("1", "2"), ("a", "b")):
        return False
    return not any(words(cell)[:-1] == stem for other in rows if other is not row for cell in other.cells[:2])


def _commented_header(comments: list[str], rows: list[Row]) -> Row:
    """Such as # source target delay_ms."""
    for comment in reversed(comments):
        parts = re.split(r"[,;\t]" if re.search(r"[,;\t]", comment) else r" +(?![(\[])", comment)
        cells = list(filter(None, map(str.strip, parts)))
        if list(map(_end_named, cells[:2])) == ["source", "target"] and len(cells) == max(len(r.cells) for r in rows):
            return Row(0, cells)
    return Row(0, [])


def _end_columns(sheet: Sheet) -> tuple[list[int], list[str]]:
    """Those that are named so, or else the first two after any index, with a note."""
    named = sheet.having(_end_named)
    named = named if len(named) > 1 else [place for place, each in enumerate(sheet.headings) if _end_named(each)]
    if len(named) == 2:
        return sorted(named, key=lambda place: _end_named(sheet.headings[place]) == "target"), []
    is_numbered = len(sheet.header.cells) > 2 and is_index(re.sub(r"(?i)link|edge", "", sheet.headings[0]))
    ends = [int(is_numbered), is_numbered + 1]
    if named:
        naming = sheet.hints.renaming({str(ends[0] + 1): "source", str(ends[1] + 1): "target"})
        raise InputError(f"{sheet.holds}, and it is not clear which are a link's ends; name both, as in {naming}")
    taken = f"the columns {listed(sheet.names[ends[0] : ends[1] + 1])} were taken as a link's ends"
    return ends, [taken] * bool(sheet.header.cells)


def _unnamed_columns(sheet: Sheet, ends: list[int], hints: Hints) -> dict[int, str]:
    """Names from the units in the cells. A lone column of plain numbers is a weight."""
    rows, given, as_edges = sheet.rows, sheet.renamed.values(), hints.as_layout("edges")
    places = [place for place in sheet.idle(ends) if place not in sheet.renamed]
    widths = sorted({len(row.cells) for row in rows})
    found = f"has {len(rows)} rows of {listed(widths)} cells, no header, and no square matrix; if they are links, set"
    if len(places) > _MOST_BARE_COLUMNS and not hints.layout:
        raise InputError(f"{found} {as_edges}")
    if len(widths) > 1 and not hints.layout and all(is_number(cell) for row in rows for cell in row.cells):
        hints.ask(f'{found} {as_edges}, or "neighbours" for a node and its own. Ragged rows of delays cannot be read')
    for row in (
        each for each in rows if 2 in places and not (_is_value(each.cell(2)) or each.cell(2).lower() in MISSING)
    ):
        fix = f"put quotes round a name with spaces, or pass over that column with {sheet.renaming({2: 'ignore'})}"
        raise row.complaint(f"expected two nodes and perhaps numbers; {fix}")
    kinds = {place: _kind_of(set(sheet.cells(place))) for place in places}
    if list(kinds.values()) == ["bandwidth", "delay", "plain"] and all(map(_is_share, sheet.cells(places[2]))):
        kinds[places[2]] = "error_rate"  # the order of ns-3's topology files
    timed, plain = ([place for place in kinds if kinds[place] == kind] for kind in ("delay", "plain"))
    plain *= not (timed or any(heading != "ignore" for heading in given))
    if len(rivals := timed or plain * bool(hints.unit)) > 1:
        naming = sheet.renaming({rivals[0]: "delay"})
        raise InputError(f"has no header, and {len(rivals)} columns that can be the delay; say which, as in {naming}")
    kinds |= dict.fromkeys(plain, "weight")
    return {at: kind for at, kind in kinds.items() if kind not in ("", "plain") and [*kinds.values()].count(kind) == 1}


def _kind_of(cells: set[str]) -> str:
    if any(seconds_in(cell) is not None for cell in cells):
        return "delay"
    if any(rate_in(cell) is not None for cell in cells):
        return "bandwidth"
    if any(cell.endswith("%") for cell in cells):
        return "packet_loss"
    return "plain" if any(map(_is_value, cells)) else ""


def _is_share(cell: str) -> bool:
    return is_number(cell) and 0 <= float(pointed(cell)) <= 1


def _check_ends(edges: list[Edge], sheet: Sheet, hints: Hints) -> None:
    """Refuses ends that are more likely measurements, or headings."""
    ends, as_edges = [str(end) for edge in edges for end in edge[:2]], hints.as_layout("edges")
    if any(all(map(is_number, set(ends[side::2]))) for side in (0, 1)):
        for place in (at for at, end in enumerate(ends) if is_number(end) and not float(pointed(end)).is_integer()):
            fault = f"{ends[place]} is an odd name for a node, but the rows are no square matrix either"
            raise sheet.rows[place // 2].complaint(f"{fault}; complete the matrix, or set {as_edges}")
    is_apart = len(edges) > 1 and not any(map(is_number, ends[:2])) and not set(ends[:2]) & set(ends[2:])
    if not sheet.header.cells and is_apart and is_connected(edge[:2] for edge in edges[1:]):
        fault = f"{listed(ends[:2])} come only here, so they can be a header or a link"
        raise hints.bad_line(sheet.rows[0], f"{fault}; for a link set {as_edges}")


def _stated_in_comments(comments: list[str], graph: Graph) -> list[str]:
    """As in SNAP's files. A comment is often left as it was when rows are removed, so this is only a note."""
    distinct = len({frozenset(edge[:2]) for edge in graph.edges})
    for comment in comments:
        stated = re.search(r"(?i)\b(?:edges|links) *[:=] *(\d{1,9})\b", comment)
        if stated and int(stated[1]) not in (len(graph.edges), distinct, 2 * distinct):
            return [f"a comment states {counted(int(stated[1]), 'link')}, but {distinct} are listed"]
    return []
