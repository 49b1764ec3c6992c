"""A user's own files on their way to a cluster. A worker lays them out as they lie on the client."""

import hashlib
import json
import os
import shutil
import sys
from pathlib import Path
from typing import TypedDict

from emulator.extensions import forget_imports, imported_files
from emulator.own_code.files import file_digest, files_named_in
from emulator.sweep.study import Study

_MOST_GUESSED = 256 * 2**20  # bytes of files that the code names, but was not seen to read


class Parcel(TypedDict):
    """Its paths are the client's, without their root."""

    modules: dict[str, str]  # the text of each
    data: dict[str, str]  # the digest of each other file, which travels apart
    imports: list[str]
    roots: list[str]  # of sys.path
    working: str


def data_of(study: Study) -> dict[Path, str]:
    named = {path for module in study.own.modules for path in files_named_in(module)} - study.own.modules.keys()
    guessed, size = {}, 0
    for path in sorted(named, key=lambda each: (each.stat().st_size, each)):
        if (size := size + path.stat().st_size) <= _MOST_GUESSED:
            guessed[path] = file_digest(path)
    compiled = {path: digest for path, digest in study.own.modules.items() if path.suffix != ".py"}
    return guessed | compiled | dict(study.own.read)


def pack(study: Study, data: dict[Path, str]) -> Parcel:
    modules = [path for path in study.own.modules if path not in data or path in study.imports]
    code = [path for path in (*modules, *data) if path.suffix == ".py"]
    roots = [at for at in (Path(each).resolve() for each in sys.path) if any(at in each.parents for each in code)]
    # A package that is installed for editing need not be on the path.
    roots += [
        each.parent.parent for each in code if each.name == "__init__.py" and not any(map(each.is_relative_to, roots))
    ]
    return Parcel(
        modules={rootless(path): path.read_bytes().decode("latin-1") for path in sorted(modules)},
        data={rootless(path): digest for path, digest in sorted(data.items())},
        imports=list(map(rootless, study.imports)),
        roots=list(dict.fromkeys(map(rootless, roots))),
        working=rootless(Path.cwd()) if data else "",
    )


def rootless(path: Path) -> str:
    return path.as_posix().replace(":", "").lstrip("/")


def data_name(digest: str) -> str:
    return f"own-{digest}"


def unpack(parcel: Parcel, folder: Path) -> Path:
    """Into a folder named after its content, which it gives. The modules of an earlier sweep are forgotten."""
    home = folder / f"code-{hashlib.sha256(json.dumps(parcel).encode()).hexdigest()[:16]}"
    (home / parcel["working"]).mkdir(parents=True, exist_ok=True)
    for name in (*parcel["modules"], *parcel["data"]):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        if name in parcel["modules"]:
            (home / name).write_bytes(parcel["modules"][name].encode("latin-1"))
        else:
            shutil.copyfile(folder / data_name(parcel["data"][name]), home / name)
    if imported_files() != tuple(home / each for each in parcel["imports"]):
        forget_imports()
    earlier = f"{folder}{os.sep}code-"
    for name, module in list(sys.modules.items()):
        file = str(getattr(module, "__dict__", {}).get("__file__") or getattr(module, "__dict__", {}).get("__path__"))
        if earlier in file and str(home) not in file:
            del sys.modules[name]
    sys.path[:] = [str(home / each) for each in parcel["roots"]] + [each for each in sys.path if earlier not in each]
    return home


def working_folder(parcel: Parcel, home: Path) -> Path | None:
    """Where relative paths must start. None where the worker's own folder has the same files, and perhaps more."""
    relative = {Path(os.path.relpath(name, parcel["working"] or ".")): each for name, each in parcel["data"].items()}
    is_shared = all(file_digest(path) == digest for path, digest in relative.items())
    return None if is_shared else home / parcel["working"]
