"""The ways in that must work beside a user's own emulator.py or solvers.py, and so cannot live in our packages."""

import sys
from pathlib import Path


def main() -> None:
    """The command swipt-emulator. The working folder is not on its path, unless PYTHONPATH puts it there."""
    sys.path.sort(key=_hides_our_packages)
    from emulator.cli import main as run_command

    run_command("swipt-emulator")


def _hides_our_packages(entry: str) -> bool:
    folder = Path(entry)
    if (folder / "emulator" / "name_clash.py").is_file():
        return False
    return any(
        (folder / each).is_file() for name in ("emulator", "solvers") for each in (f"{name}.py", f"{name}/__init__.py")
    )
