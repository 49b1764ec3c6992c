"""Digests of code that lives in this process, as a notebook's does, and of every value that it refers to."""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from emulator.own_code.files import is_own, modules_of

UNKNOWN = "unknown"  # in place of the digest of a value that does not show its contents
_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), type(NotImplemented))
_NOISE = {"__doc__", "__module__", "__firstlineno__", "__slotnames__", "__annotations__", "_abc_impl"}


class _OpaqueError(Exception):
    pass


def digests_of(name: str, factory: object) -> dict[str, str]:
    """Of it, and of each global that it can reach, by name. Comments and line numbers do not count."""
    reader = _Reader()
    found: dict[str, str] = {}
    reader.waiting[name] = factory
    while names := sorted(reader.waiting.keys() - found.keys()):
        for each in names:
            try:
                found[each] = reader.digest(reader.waiting[each])
            except (_OpaqueError, RecursionError):
                found[each] = UNKNOWN
    return found


class _Reader:
    def __init__(self) -> None:
        self.waiting: dict[str, object] = {}
        self._open: list[int] = []  # the values that are being read, which may hold themselves
        self._own_modules: dict[str | None, bool] = {}

    def digest(self, value: object) -> str:
        if type(value) in _PLAIN:
            return hashlib.sha256(value if isinstance(value, bytes) else ascii(value).encode()).hexdigest()[:16]
        if id(value) in self._open:
            return f"up {len(self._open) - self._open.index(id(value))}"
        self._open.append(id(value))
        try:
            return self.digest(" ".join([type(value).__name__, *map(self.digest, self._contents(value))]))
        finally:
            self._open.pop()

    def _contents(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return [*sorted(map(self.digest, value))]
        if type(value) is np.ndarray:
            return [str(value.dtype), value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_consts]
        if isinstance(value, ModuleType):
            return self._of_module(value)
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            return self._of_class(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):  # a decorator's, such as lru_cache
            return [value.__wrapped__]
        return self._of_instance(value)

    def _of_module(self, module: ModuleType) -> list[object]:
        if self._is_own(module.__name__):
            self._refer(vars(module), [name for name in vars(module) if not name.startswith("__")])
        return [module.__name__]

    def _of_function(self, function: FunctionType) -> list[object]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty one
                cells.append(cell.cell_contents)
        if not self._is_own(function.__globals__.get("__name__")):
            # A library's decorator holds the user's function in a cell.
            return [function.__qualname__, *map(self._if_it_shows, cells), getattr(function, "__wrapped__", None)]
        names, imported = [], []
        for step, (level, members) in _instructions(function.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                names.append(step.argval)
            elif step.opname == "IMPORT_NAME":
                imported += _own_imports("." * level + step.argval, members, function.__globals__)
        self._refer(function.__globals__, names)
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), cells, imported]

    def _of_class(self, kind: type) -> list[object]:
        if not self._is_own(kind.__module__):
            return [kind.__module__, kind.__qualname__]
        members = {name: each for name, each in vars(kind).items() if name not in _NOISE}
        made = {name: self._if_it_shows(each) for name, each in members.items() if _is_machinery(name, each)}
        return [kind.__name__, kind.__bases__, members | made]

    def _of_instance(self, value: Any) -> list[object]:
        """What `copy` would rebuild it from."""
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            parts = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            raise _OpaqueError from None
        if isinstance(parts, str):
            return [parts]
        return [list(each) if isinstance(each, Iterator) else each for each in parts]

    def _if_it_shows(self, value: object) -> str:
        try:
            return self.digest(value)
        except _OpaqueError:
            return ""

    def _refer(self, scope: dict[str, Any], names: list[str]) -> None:
        prefix = "" if scope.get("__name__", "__main__") == "__main__" else f"{scope['__name__']}."
        for name in names:
            key = prefix + name
            while self.waiting.setdefault(key, scope[name]) is not scope[name]:
                key += "'"

    def _is_own(self, name: str | None) -> bool:
        if name not in self._own_modules:
            module = sys.modules.get(name or "")
            places = [file] if (file := getattr(module, "__file__", None)) else getattr(module, "__path__", ())
            is_standard = (name or "").partition(".")[0] in sys.stdlib_module_names
            self._own_modules[name] = name == "__main__" or (
                any(is_own(Path(each)) for each in places) if places else not is_standard
            )
        return self._own_modules[name]


def _is_machinery(name: str, value: object) -> bool:
    return name.startswith("__") and not isinstance(value, FunctionType)


def _instructions(code: CodeType) -> Iterator[tuple[dis.Instruction, tuple[Any, Any]]]:
    """With those of inner functions. Each comes with the two arguments before it: an import's level and names."""
    before: tuple[Any, Any] = 0, None
    for step in dis.get_instructions(code):
        if step.opname != "EXTENDED_ARG":
            yield step, before
            before = before[1], step.argval
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _instructions(each)


def _own_imports(name: str, members: tuple[str, ...] | None, scope: dict[str, Any]) -> list[ModuleType]:
    """What an import inside a function gives. It is done now, so that it counts before the function has run."""
    found = []
    for each in (name, *(f"{name}{'.' * (not name.endswith('.'))}{member}" for member in members or ())):
        with suppress(Exception):  # the function will meet it again
            if modules_of(absolute := resolve_name(each, scope.get("__package__"))):
                found += [import_module(absolute), import_module(absolute.partition(".")[0])]
    return found
