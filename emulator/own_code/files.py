"""Which files are a user's own, and which of them a module can import."""

import ast
import glob
import hashlib
import re
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import cache_from_source, find_spec
from pathlib import Path

OUR_FOLDERS = tuple(Path(__file__).resolve().parents[2] / name for name in ("emulator", "solvers"))
_STANDARD_LIBRARY = tuple(Path(sysconfig.get_path(each)).resolve() for each in ("stdlib", "platstdlib"))
_INSTALLED = {"site-packages", "dist-packages"}


def is_own(path: Path) -> bool:
    """Whether a file or a package's folder is neither ours nor part of an installed library, wherever that lies."""
    path = path.resolve()
    if _INSTALLED.intersection(path.parts) or any(map(path.is_relative_to, (*OUR_FOLDERS, *_STANDARD_LIBRARY))):
        return False
    return not any(_is_recorded(folder, path) for folder in path.parents)


def _is_recorded(folder: Path, path: Path) -> bool:
    """As after `pip install --target`, which may well be beside the user's files."""
    top, *rest = path.relative_to(folder).parts
    entry = f"\n{top}{'/' if rest or path.is_dir() else ','}".encode()
    with suppress(OSError):
        return any(entry in b"\n" + each.read_bytes() for each in folder.glob("*.dist-info/RECORD"))
    return False


def file_digest(path: Path) -> str:
    """Empty where it cannot be read. Code has the same with either kind of line end."""
    try:
        if path.suffix == ".py":
            return source_digest(path.read_bytes())
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return ""


def source_digest(source: bytes) -> str:
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:16]


def reachable_from(files: Iterable[Path]) -> set[Path]:
    """These, and every own module that an import anywhere in them can load, whether or not it has run yet."""
    found, waiting = set(), list(files)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            for level, name in imports_in(path):
                folder = path.parents[min(level, len(path.parents)) - 1]
                waiting += _walk([folder], name.split(".") if name else []) if level else modules_of(name)
    return found


def imports_in(path: Path) -> Iterator[tuple[int, str]]:
    """The number of leading dots and the dotted name of each. The name's end may be no module."""
    for node in _nodes(path):
        match node:
            case ast.Import(names):
                yield from ((0, each.name) for each in names)
            case ast.ImportFrom(module, names, level):
                yield from ((level, f"{module}.{each.name}" if module else each.name) for each in names)
            case ast.Call(ast.Name(called) | ast.Attribute(_, called), [ast.Constant(str(name)), *_]):
                if called in ("import_module", "__import__") and not name.startswith("."):
                    yield 0, name


def files_named_in(path: Path) -> set[Path]:
    """Those beside a module or in the working folder that its strings name, with anything in an f-string's gaps."""
    patterns = set()
    for node in _nodes(path):
        if isinstance(node, ast.Constant | ast.JoinedStr):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            patterns.add(
                "".join(glob.escape(str(each.value)) if isinstance(each, ast.Constant) else "*" for each in parts)
            )
    named = (each for each in patterns if re.fullmatch(r"[^/\n\0][^\n\0]{0,200}\.[A-Za-z]\w{0,7}", each))
    found = (at / name for each in named for at in (path.parent, Path()) for name in glob.glob(each, root_dir=at))
    return {each.resolve() for each in found if each.is_file()}


def _nodes(path: Path) -> Iterator[ast.AST]:
    with suppress(OSError, SyntaxError, ValueError):
        yield from ast.walk(ast.parse(path.read_bytes() if path.suffix == ".py" else b""))


def modules_of(name: str) -> list[Path]:
    """The own files that importing a dotted name runs. None of them is run here."""
    top, *rest = name.split(".")
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations is not None:
        return _walk([each for each in map(Path, spec.submodule_search_locations) if is_own(each)], rest)
    return [Path(spec.origin).resolve()] if spec.origin and spec.has_location and is_own(Path(spec.origin)) else []


def _walk(packages: list[Path], parts: list[str]) -> list[Path]:
    files = [each / "__init__.py" for each in packages]
    for part in parts:
        files += [each / f"{part}{suffix}" for each in packages for suffix in (".py", *EXTENSION_SUFFIXES)]
        packages = [each / part for each in packages]
        files += [each / "__init__.py" for each in packages]
    return [each.resolve() for each in files if each.is_file()]


def drop_stale_bytecode(files: Iterable[Path]) -> None:
    """Python takes a cached module for current if its source has the same size and the same whole second."""
    for path in files:
        with suppress(OSError):
            cached = Path(cache_from_source(str(path)))
            if path.suffix == ".py" and path.stat().st_ctime_ns >= cached.stat().st_mtime_ns:
                cached.unlink()
