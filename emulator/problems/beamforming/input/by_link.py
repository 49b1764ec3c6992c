"""A value that may differ from link to link: one for all, one for own and one for cross links, or a matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import PlainValidator

from emulator.errors import InputError
from emulator.scenario.fields import Parser
from solvers.base import Floats

ByLink = float | dict[str, float] | list[list[float]]

_FORMS = (
    "one value, a table with both of { own = ..., cross = ... }, or a row for each receiver with a value for each Tx"
)


def by_link(parse: Parser[float]) -> PlainValidator:
    def parse_all(given: Any) -> ByLink:
        if isinstance(given, dict) and given.keys() == {"own", "cross"}:
            return {key: parse(given[key]) for key in ("own", "cross")}
        if isinstance(given, list) and given and all(isinstance(row, list) for row in given):
            return [list(map(parse, row)) for row in given]
        if isinstance(given, dict | list):
            raise ValueError(f"expected {_FORMS}")
        return parse(given)

    return PlainValidator(parse_all)


def on_links(value: ByLink | None, serving: Sequence[int], transmitters: int, key: str) -> Floats | float:
    """As receivers x Tx, or one number; 0 where the key is left out."""
    if isinstance(value, dict):
        return np.where(np.equal.outer(serving, range(transmitters)), value["own"], value["cross"])
    if not isinstance(value, list):
        return value or 0.0
    if len(value) != len(serving) or any(len(row) != transmitters for row in value):
        raise InputError(f"{key}: give {len(serving)} rows, one for each receiver, of {transmitters}, one for each Tx")
    return np.array(value, dtype=float)
