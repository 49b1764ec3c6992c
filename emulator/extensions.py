"""Users' own code, by name: registered in Python, imported from a file, or announced by a package.

A scenario only ever names them. Which code runs is chosen in Python, with --import, or by installing it.
"""

import importlib
import inspect
import logging
import os
import re
import sys
import traceback
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, TypeVar

from emulator.errors import Complaint, InputError, given_by
from emulator.own_code.files import drop_stale_bytecode, file_digest, imports_in, reachable_from, source_digest
from emulator.own_code.watching import Watch
from emulator.wording import slip_for

Kind = Literal["problem", "algorithm", "convex algorithm", "baseline", "metric"]
Factory = Callable[..., Any]
_Factory = TypeVar("_Factory", bound=Factory)

GROUPS: dict[Kind, str] = {
    "problem": "emulator.problems",
    "algorithm": "emulator.algorithms",
    "convex algorithm": "emulator.convex_algorithms",
    "baseline": "emulator.baselines",
    "metric": "emulator.metrics",
}
_OURS = {
    "problem": ("lasso", "dispatch"),
    "algorithm": ("resilient", "classic", "prices", "gather"),
    "convex algorithm": ("resilient",),
    "baseline": ("mrt", "zf", "slnr", "cell_zf", "rzf"),
    "metric": (),
}
# A program may have taken these names for algorithms of its own, which then keep them.
_YIELDING = {
    "algorithm": ("budgets", "fixed_budgets"),
    "convex algorithm": ("admm", "dual_ascent", "dgd", "extra", "gradient_tracking"),
}
COLUMN_NAME = r"[^\W_][\w +-]{0,39}"  # of a baseline or a metric, which becomes part of a dotted column
OUR_CURVES = ("design", "bound", "non_robust")  # beside the baselines in a figure
_log = logging.getLogger(__name__)


@dataclass
class Imported:
    """A file of --import, as it was when it ran."""

    module: ModuleType
    code: dict[Path, str] = field(default_factory=dict)  # the digest of it, and of each own module that it can import
    read: dict[Path, str] = field(default_factory=dict)  # and of each other file that it loaded as it ran
    names: dict[tuple[Kind, str], Factory] = field(default_factory=dict)  # that it registered

    def changed(self) -> list[Path]:
        return sorted(path for path, digest in (self.code | self.read).items() if file_digest(path) != digest)


_registered: dict[tuple[Kind, str], Factory] = {}
_imported: dict[Path, Imported] = {}


def register_problem(name: str) -> Callable[[_Factory], _Factory]:
    """A decorator for a function that gives a list of Parts, which a scenario then names as `problem.name`.

    It is called with `problem.options` as keywords. If it has a parameter `seed` or `random`, it also gets the
    scenario's seed, or a NumPy generator drawn from that.
    """
    return _registering("problem", name)


def register_algorithm(name: str, *, convex: bool = False) -> Callable[[_Factory], _Factory]:
    """A decorator for a class or factory, which a scenario then names as `agents.algorithm`.

    It is called as `factory(view, solver, **agents.options)`. With `convex`, it is for problems made of Parts.
    """
    return _registering("convex algorithm" if convex else "algorithm", name)


def register_baseline(name: str) -> Callable[[_Factory], _Factory]:
    """A decorator for a function of a Setup, which a scenario then names in `design.baselines`.

    It gives a direction for each receiver, or WholeBeams, or None where it is undefined. It gets `design.options.NAME`
    as keywords, and `seed` or `random` if it has such a parameter.
    """
    return _registering("baseline", name)


def register_metric(name: str) -> Callable[[_Factory], _Factory]:
    """A decorator for a function of a Setup and its result, which a sweep then names in `sweep.metrics`.

    It gives a number, or None.
    """
    return _registering("metric", name)


def _registering(kind: Kind, name: str) -> Callable[[_Factory], _Factory]:
    taken = (*_OURS[kind], *(OUR_CURVES if kind == "baseline" else ()))
    if not isinstance(name, str) or not name or name in taken:
        but = f", but not {' or '.join(taken)}" * bool(taken)
        raise InputError(f'name: give the {kind} a name in quotes, as in @emulator.register_...("mine"){but}')
    if kind in ("baseline", "metric") and not re.fullmatch(COLUMN_NAME, name):
        raise InputError(f"name: that of a {kind} has up to 40 letters, digits, spaces, +, - and _; rename it")

    def register(factory: _Factory) -> _Factory:
        before = _registered.get((kind, name))
        if before and _home(before) is not _home(factory) and _home(before) in imported_modules().values():
            raise InputError(f'name: the {kind} "{name}" is also registered by {_home(before).__file__}; rename one')
        _registered[kind, name] = factory
        return factory

    return register


def _home(factory: Factory) -> ModuleType:
    inner = getattr(factory, "func", factory)  # of a partial
    return sys.modules.get(getattr(inner, "__module__", ""), sys.modules["__main__"])


def import_file(name: str | os.PathLike[str]) -> None:
    """Runs a user's Python file as a module, and again once it or a file that it loads has changed.

    It can import the modules beside it.
    """
    path = Path(name).resolve()
    if path in _imported and not _imported[path].changed():
        return
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            given_by("import", name) + f": cannot be read ({error.strerror}); name a Python file"
        ) from None
    if path in _imported:
        _forget(path)
    _make_way_for(path)
    module = ModuleType(f"_imported_{zlib.crc32(os.fsencode(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    imported = _imported[path] = Imported(module)
    before, watch = dict(_registered), Watch()
    drop_stale_bytecode(reachable_from([path]))
    failure = None
    try:
        with watch.watching():
            exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        failure = error
    # Only now, since the file may have added to sys.path.
    code = {each: watch.read.get(each) or file_digest(each) for each in reachable_from([path])}
    imported.code = code | {path: source_digest(source)}
    imported.read = {each: digest for each, digest in watch.read.items() if each not in code}
    for key, factory in _registered.items():
        home = _home(factory)
        is_among = home.__name__ != "__main__" and Path(getattr(home, "__file__", None) or "").resolve() in code
        if before.get(key) is not factory or is_among:
            imported.names[key] = factory
    if failure:
        _forget(path)
        raise InputError(given_by("import", name) + f": {failure_in(failure)}; correct the file") from failure


def _make_way_for(path: Path) -> None:
    """Its own neighbours come before those of the same name beside a file that was imported earlier."""
    homes = {each.parent for each in _imported} - {path.parent}
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    for home in homes:
        ours, theirs = ({each.stem for each in (*at.glob("*.py"), *at.glob("*/"))} for at in (path.parent, home))
        used = {name.partition(".")[0] for each in reachable_from([path]) for _, name in imports_in(each)}
        for clash in sorted(ours & theirs & used):
            _log.warning('"%s" now means the module in %s, and no longer that in %s.', clash, path.parent, home)
            _unload(file for file in _loaded().values() if home / clash in (file.with_suffix(""), *file.parents))
            if str(home) in sys.path:
                sys.path.remove(str(home))
                sys.path.append(str(home))


def _loaded() -> dict[str, Path]:
    files = ((name, vars(each).get("__file__")) for name, each in list(sys.modules.items()) if type(each) is ModuleType)
    return {name: Path(file) for name, file in files if isinstance(file, str) and name != "__main__"}


def _unload(files: Iterable[Path]) -> None:
    gone = {each.resolve() for each in files}
    names = {each.name for each in gone}
    for name, file in _loaded().items():
        if file.name in names and file.resolve() in gone:
            module = sys.modules.pop(name)
            package, _, member = name.rpartition(".")
            if getattr(sys.modules.get(package), member, None) is module:
                delattr(sys.modules[package], member)


def _forget(path: Path) -> None:
    imported = _imported.pop(path)
    _unload([*imported.code, *imported.read])
    for key, factory in imported.names.items():
        if _registered.get(key) is factory:
            del _registered[key]


def imported_files() -> tuple[Path, ...]:
    return tuple(_imported)


def imported_modules() -> dict[Path, ModuleType]:
    return {path: each.module for path, each in _imported.items()}


def imports_for(used: Iterable[tuple[Kind, str]]) -> dict[Path, Imported]:
    """The files that register one of these, those that share a module with one, and those that register none."""
    wanted = set(used)
    code = {path for each in _imported.values() if each.names.keys() & wanted for path in each.code}
    return {
        path: each for path, each in _imported.items() if code & each.code.keys() or (not each.names and path.exists())
    }


def require_unchanged(imports: Mapping[Path, Imported]) -> None:
    """Before other processes run them from the disk."""
    for path, imported in imports.items():
        for changed in imported.changed():
            raise InputError(f"{changed}: has changed since {path.name} was imported; import that again")


def forget_imports() -> None:
    """For a worker that outlives a sweep, and is then sent other files."""
    folders = {path.parent for path in _imported}
    for path in list(_imported):
        _forget(path)
    sys.path[:] = [entry for entry in sys.path if Path(entry) not in folders]
    _registered.clear()


def failure_in(error: Exception) -> str:
    """What a user's code raised, and at which line of their own."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [each for each in frames if Path(each.filename).parent == Path(frames[0].filename).parent]
    where = f" at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
    what = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return f"it raised{where}: {what.strip().splitlines()[0][:300]}"


def find(kind: Kind, name: str, key: str) -> Factory:
    if (kind, name) in _registered:
        return _registered[kind, name]
    announced = entry_points(group=GROUPS[kind])
    if name not in announced.names:
        names = (
            *_OURS[kind],
            *_YIELDING.get(kind, ()),
            *sorted({*announced.names, *(each for its, each in _registered if its == kind)}),
        )
        known, near = ", ".join(f'"{each}"' for each in names), slip_for(name, names)
        raise InputError(
            f'{key}: "{name[:60]}" is unknown; '
            + f"use {known}, or " * bool(names)
            + Complaint("add --import with the file", "import the code")
            + " that registers it"
            + f'; did you mean "{near}"?' * bool(near)
        )
    try:
        factory: Factory = announced[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f'{key}: the package with "{name}" is broken ({error}); reinstall it') from None
    return factory


def has_own_code() -> bool:
    return bool(_registered)


def is_known(kind: Kind, name: str) -> bool:
    return (kind, name) in _registered or name in entry_points(group=GROUPS[kind]).names


def yields(kind: Kind, name: str) -> bool:
    """Whether the name is one of ours that a user's own would replace, and none does."""
    return name in _YIELDING.get(kind, ()) and not is_known(kind, name)


def is_registered(kind: Kind, name: str) -> bool:
    """And not merely because the package that announces it has been loaded, and uses the decorator too."""
    if (kind, name) not in _registered:
        return False
    announced = (each for each in entry_points(group=GROUPS[kind], name=name) if each.module in sys.modules)
    return all(each.load() is not _registered[kind, name] for each in announced)


def is_only_in_this_process(kind: Kind, name: str) -> bool:
    """Whether a notebook or a program has registered it, and not a file that a worker can import as well."""
    if not is_registered(kind, name):
        return False
    return not any(each.names.get((kind, name)) is _registered[kind, name] for each in _imported.values())


def module_of(kind: Kind, name: str) -> ModuleType:
    factory = find(kind, name, kind)
    return _home(factory) if is_registered(kind, name) else sys.modules[entry_points(group=GROUPS[kind])[name].module]


def parameters_among(factory: Factory, offered: Mapping[str, object]) -> dict[str, object]:
    """Those that it asks for by name."""
    return {name: each for name, each in offered.items() if name in inspect.signature(factory).parameters}


def check_options(factory: Factory, positional: int, options: Iterable[str], key: str) -> None:
    """That the factory takes these keywords after so many arguments, and needs no others."""
    try:
        signature = inspect.signature(factory)
        signature.bind(*[None] * positional, **dict.fromkeys(options))
    except TypeError as error:
        takes = [name for name in list(signature.parameters)[positional:] if name not in ("seed", "random")]
        raise InputError(f"{key}: {str(error)[:200]}; it takes {', '.join(takes) or 'no options'}") from None
    except ValueError:  # a factory written in C does not tell
        return


@dataclass(frozen=True)
class NamedAlgorithm:
    """A user's algorithm with its options. Another process finds it by importing the same files."""

    kind: Kind
    name: str
    options: Mapping[str, object]
    files: tuple[Path, ...]

    @classmethod
    def of(cls, kind: Kind, name: str, options: Mapping[str, object]) -> "NamedAlgorithm":
        check_options(find(kind, name, "agents.algorithm"), 2, options, "agents.options")
        return cls(kind, name, options, tuple(imports_for([(kind, name)])))

    def __getstate__(self) -> dict[str, Any]:
        """On its way to another process."""
        require_unchanged(imports_for([(self.kind, self.name)]))
        return vars(self)

    def __call__(self, view: object, solver: object) -> Any:
        for path in self.files:
            if path not in _imported:
                import_file(path)
        return find(self.kind, self.name, "agents.algorithm")(view, solver, **self.options)
