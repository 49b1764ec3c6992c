"""Our package `solvers` has a name that users give to files of their own."""

import sys
from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).resolve().parent.parent


def check_solvers() -> None:
    """Under `python -m emulator` the working folder yields to our packages. In a user's program the clash is theirs."""
    if _is_our_command() and sys.path and Path(sys.path[0]).resolve() == Path.cwd().resolve() != _HOME:
        sys.path.append(sys.path.pop(0))
    spec = find_spec("solvers")
    found = Path(spec.origin).resolve() if spec and spec.origin else None
    if found and found.parent != _HOME / "solvers":
        raise ImportError(
            f"{found} hides the package `solvers` that the emulator needs; rename it, or work in another folder. "
            "The commands swipt-emulator and python -m emulator work beside it."
        )


def _is_our_command() -> bool:
    """While Python looks for the module of -m, that flag stands in for its name."""
    before_arguments = sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    return sys.argv[:1] == ["-m"] and before_arguments[-1].endswith("emulator")
