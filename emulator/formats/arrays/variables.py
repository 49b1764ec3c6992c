"""A named array in a file, whose shape is known before its data is read."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from emulator import limits
from emulator.errors import InputError

Array = NDArray[Any]
Source = Callable[[], IO[bytes]]  # opens the file anew
ONLY = "array"  # the name of the one variable in a format without names
_PART_FIELDS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))


@dataclass(eq=False)
class Variable:
    shape: tuple[int, ...]
    load: Callable[[], Array] | None
    oddity: str = ""  # without `load`: what it is instead of an array of numbers
    from_matlab: bool = False  # which drops axes of length 1 at the end
    kind: str = ""  # NumPy's letter: c for complex, b for true and false
    labels: tuple[str, ...] = ()  # of a list of texts
    lists_links: bool = False  # a matrix from a CSV file, whose rows may be the K x K links

    @classmethod
    def holding(cls, array: Array, from_matlab: bool = False) -> "Variable":
        if array.dtype.kind == "U":
            return cls.text(*map(str.strip, array.ravel().tolist()))
        return cls.of(array.shape, array.dtype, lambda: array, from_matlab)

    @classmethod
    def text(cls, *labels: str) -> "Variable":
        return cls((len(labels),), None, "text", labels=labels)

    @classmethod
    def of(
        cls, shape: tuple[int, ...], kind: np.dtype[Any], load: Callable[[], Array], from_matlab: bool = False
    ) -> "Variable":
        if kind.hasobject:
            return cls(shape, None, "pickled objects, which are never loaded")
        if kind.kind not in "biufc":
            return cls(shape, None, "not numbers")
        if math.prod(shape) * kind.itemsize > limits.CHANNEL_BYTES:
            oddity = f"past the limit of {limits.CHANNEL_BYTES // 2**30} GiB when unpacked"
            return cls(shape, None, oddity, kind=kind.kind)
        return cls(shape, load, from_matlab=from_matlab, kind=kind.kind)

    @classmethod
    def of_records(
        cls, shape: tuple[int, ...], kind: np.dtype[Any], load: Callable[[], Array], from_matlab: bool = False
    ) -> "Variable":
        """As `of`, and records of a real and an imaginary field are complex numbers."""
        fields = {name.lower(): name for name in kind.names or () if kind[name].kind in "iuf"}
        parts = next((each for each in _PART_FIELDS if set(each) == set(fields)), None)
        if parts is None or len(kind.names or ()) != 2:
            return cls.of(shape, np.dtype(str) if kind.names else kind, load, from_matlab)

        def load_joined() -> Array:
            records = load()
            return join_parts(records[fields[parts[0]]], records[fields[parts[1]]])

        return cls.of(shape, np.result_type(kind[0], np.complex64), load_joined, from_matlab)

    @classmethod
    def of_cells(cls, shape: tuple[int, ...], cells: "list[Variable]") -> "Variable":
        """A cell array of equal arrays is one array, with the cells' axes first. A vector has one axis."""
        if cells and all(len(cell.labels) == 1 for cell in cells):
            return cls.text(*(cell.labels[0] for cell in cells))
        inner = [(math.prod(cell.shape),) if len(cell.shape) == 2 and 1 in cell.shape else cell.shape for cell in cells]
        kind = np.dtype(complex if any(cell.is_complex for cell in cells) else float)
        if len(set(inner)) != 1 or not all(cell.load for cell in cells):
            listed = ", ".join([cell.describe() for cell in cells[:6]] + ["..."] * (len(cells) > 6))
            return cls(shape, None, f"a ragged cell of {listed}, not one array", kind=kind.kind)
        whole = (*shape, *inner[0])
        return cls.of(whole, kind, lambda: np.array([cell.array.ravel() for cell in cells]).reshape(whole), True)

    @classmethod
    def sparse(cls, shape: tuple[int, ...], rows: Array, columns: Array, values: Array) -> "Variable":
        if len(values) and (min(rows.min(), columns.min()) < 0 or rows.max() >= shape[0] or columns.max() >= shape[1]):
            raise ValueError("an entry lies outside its sparse matrix")

        def load() -> Array:
            full = np.zeros(shape, values.dtype)
            full[rows, columns] = values
            return full

        if not len(rows) == len(columns) == len(values):
            raise ValueError("a sparse matrix lacks entries")
        return cls.of(shape, values.dtype, load, True)

    @classmethod
    def of_parts(cls, real: "Variable", imaginary: "Variable") -> "Variable":
        joined = cls.of(real.shape, np.dtype(complex), lambda: join_parts(real.array, imaginary.array))
        return replace(joined, from_matlab=real.from_matlab)

    @property
    def is_complex(self) -> bool:
        return self.kind == "c"

    @cached_property
    def array(self) -> Array:
        assert self.load is not None
        return self.load()

    def describe(self) -> str:
        return f"{self.shape} ({self.oddity})" if self.oddity else str(self.shape)


@dataclass(frozen=True)
class Contents:
    variables: dict[str, Variable]
    notes: tuple[str, ...] = ()
    comment: bytes = b""  # of a zip archive
    axes: tuple[str, ...] = ()  # where a table's own go beyond rx, tx and antenna

    def describe(self) -> str:
        listed = [f"{name[:60]} {variable.describe()}" for name, variable in list(self.variables.items())[:20]]
        return ", ".join(listed + ["..."] * (len(self.variables) > 20)) or "no arrays"


def join_parts(real: Array, imaginary: Array) -> Array:
    joined = np.empty(np.shape(real), complex)
    joined.real, joined.imag = real, imaginary
    return joined


def cells_by_column(shape: tuple[int, ...], cells: list[Variable]) -> Variable:
    """From cells that are listed with the first index changing fastest."""
    places = np.arange(len(cells)).reshape(shape, order="F")
    return Variable.of_cells(shape, [cells[place] for place in places.flat])


def check_count(count: int, depth: int = 0) -> None:
    if count > limits.VARIABLES or depth > limits.NESTING:
        raise InputError(
            f"is past the limits of {limits.VARIABLES} variables and cells, or {limits.NESTING} levels of nesting; "
            "save the channels alone, as one numeric array"
        )


@contextmanager
def damage_reported(advice: str) -> Iterator[None]:
    """Libraries raise all sorts of things at a damaged binary file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is damaged or cut short ({str(error)[:80] or type(error).__name__}); {advice}") from None
