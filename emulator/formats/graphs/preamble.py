"""What stands round the rows of an edge list: titles, counts, a list of nodes. Counts must agree with the rows."""

from dataclasses import dataclass
from itertools import takewhile

from emulator.errors import InputError
from emulator.formats.graphs.graph import Hints, check_size
from emulator.formats.table import Row, is_number, whole_number
from emulator.formats.wording import counted, listed, passed_over

_MOST_TITLES = 50


@dataclass(frozen=True)
class Body:
    rows: list[Row]  # a link each
    nodes: tuple[str, ...] = ()  # that are listed or counted, linked or not
    notes: tuple[str, ...] = ()


def split_preamble(rows: list[Row], hints: Hints) -> Body:
    """Of rows without a header."""
    sections = [row.cells[0].lower() if len(row.cells) == 1 else "" for row in rows]
    if sections[0] == "router" and "link" in sections[:-1]:  # ndnSIM's
        start = sections.index("link")
        return Body(
            rows[start + 1 :], tuple(row.cells[0] for row in rows[1:start]), ("the routers' places were passed over",)
        )
    titles = _titles(rows)
    rows = rows[len(titles) :]
    body = (
        Body(rows)
        if hints.layout == "edges"
        else _with_node_rows(rows) or _with_switches(rows) or _counted(rows, hints)
    )
    return Body(body.rows, body.nodes, (*passed_over("line", (row.line for row in titles)), *body.notes))


def _numbers(row: Row) -> list[int]:
    """Its cells if all are whole numbers, and otherwise none."""
    numbers = [number for cell in row.cells if (number := whole_number(cell)) is not None]
    return numbers if len(numbers) == len(row.cells) else []


def _is_numbered(row: Row) -> bool:
    return len(row.cells) > 1 and all(map(is_number, row.cells[:2]))


def _titles(rows: list[Row]) -> list[Row]:
    """Text above numbered nodes, or above rows that are unlike it. A mistyped link is no title."""
    model, is_numbered = rows[len(rows) // 2], 2 * sum(map(_is_numbered, rows)) >= len(rows)
    titles: list[Row] = []
    for row in rows[:-1][:_MOST_TITLES]:
        if is_number(row.cells[0]) or (
            len(row.cells) > 1 and is_number(row.cells[1]) and len(row.cells) == len(model.cells)
        ):
            break
        is_link = len(row.cells) == len(model.cells) or (
            len(row.cells) > 1 and set(row.cells[:2]) & _ends(rows[len(titles) + 1 :])
        )
        if not is_numbered and is_link:
            break
        titles.append(row)
    return titles


def _ends(rows: list[Row]) -> set[str]:
    return {cell for row in rows for cell in row.cells[:2]}


def _with_node_rows(rows: list[Row]) -> Body | None:
    """Inet's: the counts of nodes and links, a row for each node that starts with its number, and the links."""
    counts = _numbers(rows[0])
    if len(counts) != 2 or not 2 <= counts[0] < len(rows) - 1:
        return None
    nodes, links = rows[1 : 1 + counts[0]], rows[1 + counts[0] :]
    numbers = [whole_number(row.cells[0]) for row in nodes]
    is_listing = numbers in (list(range(counts[0])), list(range(1, counts[0] + 1)))
    if not is_listing or len(rows) - 1 == counts[1] or any(len(row.cells) < 3 for row in nodes):
        return None
    if len(links) != counts[1] and {row.cell(1) for row in nodes} <= {row.cells[0] for row in nodes}:
        return None
    _check_count(rows[0], counts[1], len(links))
    for row in links:
        if not {whole_number(row.cell(0)), whole_number(row.cell(1))} <= set(numbers):
            raise row.complaint("the link names a node that is not listed above; correct it")
    return Body(links, tuple(row.cells[0] for row in nodes), ("the nodes' places were passed over",))


def _with_switches(rows: list[Row]) -> Body | None:
    """That of ns-3's RDMA simulators: the counts of nodes, switches and links, the switches, and the links."""
    counts = _numbers(rows[0])
    if len(counts) != 3 or len(rows) < 2 or len(_numbers(rows[1])) != counts[1]:
        return None
    rest = rows[1 + bool(counts[1]) :]
    links = list(takewhile(lambda row: _is_numbered(row) and len(row.cells) > 3 and not _numbers(row), rest))
    if not links:
        return None
    _check_count(rows[0], counts[2], len(links))
    # The simulators stop at the count, so these files often end with remarks or older versions.
    remarks = passed_over("line", (row.line for row in rest[len(links) :]))
    return Body(links, _counted_nodes(rows[0], counts[0], links), tuple(remarks))


def _counted(rows: list[Row], hints: Hints) -> Body:
    """Under the counts of nodes and links, in one line or two, or under one of them, or none."""
    lone = next((place for place, row in enumerate(rows) if len(_numbers(row)) != 1), len(rows))
    if lone == len(rows) or lone > 2:
        raise hints.bad_line(rows[0 if lone == len(rows) else 2], "expected two nodes, such as 0 1; complete it")
    counts = [_numbers(row)[0] for row in rows[:lone]] or _numbers(rows[0])
    links = rows[lone or 1 :]
    if lone == 1:
        if counts[0] == len(links):
            return Body(links)
        if counts[0] not in _node_counts(links):
            fault = f"is neither the number of links below, {len(links)}, nor of their nodes, {len(_ends(links))}"
            raise hints.bad_line(rows[0], f"{counts[0]} {fault}; correct it")
    elif not lone and not (len(counts) == 2 and links and _are_counts(rows[0], links, hints)):
        if hints.layout == "counted_edges":
            raise rows[0].complaint(f"expected the counts of nodes and links; add them, or remove {hints.prefix}layout")
        return Body(rows)
    else:
        _check_count(rows[max(lone - 1, 0)], counts[1], len(links))
    return Body(links, _counted_nodes(rows[0], counts[0], links))


def _are_counts(first: Row, links: list[Row], hints: Hints) -> bool:
    """Whether a first row of two numbers counts the rest, and is no link."""
    nodes, count = _numbers(first)
    if hints.layout == "counted_edges":
        return True
    highest = max((whole_number(end) or 0 for end in _ends(links)), default=0)
    is_narrower = all(len(row.cells) > 2 for row in links)
    if count != len(links) or nodes < len(_ends(links)) or (nodes < highest and nodes != len(_ends(links))):
        # Counts that no longer hold name a node that no other row has.
        return nodes in _node_counts(links) and count > highest + 1 and first.cells[1] not in _ends(links)
    if is_narrower or not any(map(_is_numbered, links)):
        return True
    raise first.complaint(
        f"{nodes} {count} can be a link, or the counts of nodes and links; say which with {hints.as_layout('edges')} "
        'or "counted_edges"'
    )


def _node_counts(links: list[Row]) -> set[int]:
    """The numbers of nodes that these rows allow without further word."""
    numbers = [whole_number(end) for end in _ends(links)]
    highest = max((number or 0 for number in numbers), default=0)
    return {len(numbers)} if None in numbers else {len(numbers), highest + (0 in numbers)}


def _check_count(row: Row, stated: int, found: int) -> None:
    if stated != found:
        raise row.complaint(f"it states {counted(stated, 'link')}, but {found} follow; correct the count or the rows")


def _counted_nodes(row: Row, count: int, links: list[Row]) -> tuple[str, ...]:
    """All the nodes, where the count says that some have no link."""
    ends = _ends(links)
    numbers = {whole_number(end) for end in ends}
    if count == len(ends):
        return ()
    check_size(count, 0)
    first = int(0 not in numbers)
    if not numbers <= set(range(first, first + count)):
        raise InputError(
            f"line {row.line}: it states {counted(count, 'node')}, but the links name {len(ends)}: "
            f"{listed(sorted(ends))}; correct the count or the rows"
        )
    return tuple(map(str, range(first, first + count)))
