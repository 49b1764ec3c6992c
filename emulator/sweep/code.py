"""Digests of the code that computes a sweep's rows, so that rows from different code are never mixed."""

import hashlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from emulator.extensions import GROUPS, Kind, find, imports_for, is_only_in_this_process, is_registered, module_of
from emulator.own_code.files import OUR_FOLDERS, file_digest, reachable_from
from emulator.own_code.values import digests_of
from emulator.version import VERSION


@dataclass(frozen=True)
class OwnCode:
    """What stands behind the digests of a study's `code`."""

    pieces: Mapping[str, str] = field(default_factory=dict)  # the digest of each module or value, by name
    modules: Mapping[Path, str] = field(default_factory=dict)  # of each that the files of --import can import
    read: Mapping[Path, str] = field(default_factory=dict)  # and of each other file that it was seen to load


def our_release() -> str:
    """The version, and a digest that tells two checkouts of it apart."""
    return f"{VERSION} ({digest_of_files(path for folder in OUR_FOLDERS for path in folder.rglob('*.py'))})"


def label(kind: Kind, name: str) -> str:
    """In a sweep's manifest."""
    return name if kind == "algorithm" else f"{kind}: {name}"


def labelled(text: str) -> tuple[Kind, str]:
    kind = next((each for each in GROUPS if text.startswith(f"{each}: ")), None)
    return (kind, text.removeprefix(f"{kind}: ")) if kind else ("algorithm", text)


def code_digest(kind: Kind, name: str) -> str:
    return digest_of_pieces(pieces_of(kind, name))


def digest_of_pieces(pieces: Mapping[str, str]) -> str:
    return hashlib.sha256(ascii(sorted(pieces.items())).encode()).hexdigest()[:12]


def pieces_of(kind: Kind, name: str) -> dict[str, str]:
    """The files of a user's code as they were imported, or its values where it lives in this process alone."""
    if is_only_in_this_process(kind, name):
        return digests_of(f'the {kind} "{name}"', find(kind, name, kind))
    imports = imports_for([(kind, name)])
    files = {path: digest for each in imports.values() for path, digest in each.code.items()}
    if not is_registered(kind, name):
        files |= {path: file_digest(path) for path in reachable_from(package_files(kind, name))}
    pieces: dict[str, list[str]] = {}
    for path, digest in files.items():
        # Neither a project's folder nor the name of its first file makes it other code.
        in_package = f"{path.parent.name}/" * path.with_name("__init__.py").exists()
        pieces.setdefault("the imported file" if path in imports else in_package + path.name, []).append(digest)
    return {piece: " ".join(sorted(digests)) for piece, digests in pieces.items()}


def package_files(kind: Kind, name: str) -> set[Path]:
    module = module_of(kind, name)
    folders = getattr(sys.modules[module.__name__.partition(".")[0]], "__path__", ())
    return {Path(module.__file__ or ""), *(path for folder in folders for path in Path(folder).rglob("*.py"))}


def digest_of_files(paths: Iterable[Path]) -> str:
    """The same wherever the files lie, and with either kind of line end."""
    each = sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest() for path in paths)
    return hashlib.sha256(b"".join(each)).hexdigest()[:12]
