"""The digests in folders that do not name their release. They miss some of a user's code, so rows are checked too."""

import hashlib
import inspect
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType

from emulator.extensions import Kind, find, module_of
from emulator.sweep.code import digest_of_files, package_files


def released_digest(kind: Kind, name: str) -> str:
    module = module_of(kind, name)
    if not hasattr(module, "__file__"):  # a notebook
        return hashlib.sha256(repr(_instructions(find(kind, name, kind))).encode()).hexdigest()[:12]
    return digest_of_files(package_files(kind, name) | set(_files_of_its_globals(module)))


def _instructions(code: object) -> object:
    code = getattr(getattr(code, "func", code), "__code__", code)
    if isinstance(code, CodeType):
        return code.co_code, code.co_names, [_instructions(each) for each in code.co_consts]
    if isinstance(code, type):
        return [_instructions(each) for each in vars(code).values() if inspect.isfunction(each)]
    return code if isinstance(code, int | float | str) else None


def _files_of_its_globals(first: ModuleType) -> Iterator[Path]:
    libraries = [Path(sysconfig.get_path(each)) for each in ("stdlib", "platstdlib", "purelib", "platlib")]
    seen, waiting = {first}, [first]
    while waiting:
        module = waiting.pop()
        file = getattr(module, "__file__", None)
        is_foreign = file is None or any(Path(file).is_relative_to(each) for each in libraries)
        if file and (module is first or not (is_foreign or module.__name__.split(".")[0] in ("emulator", "solvers"))):
            yield Path(file)
            used = {inspect.getmodule(value) for value in list(vars(module).values())} - seen
            waiting += filter(None, used)
            seen.update(filter(None, used))
