"""Runs the tests on the lowest version of each declared dependency: python -m tools.lowest [PYTEST ARGUMENTS]"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
FOLDER = CHECKOUT / "build" / "lowest"


def lowest_versions():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["cluster"], *extras["testing"]]
    return [each.replace(">=", "==") for each in declared if ">=" in each]


def main(arguments):
    venv.create(FOLDER, with_pip=True)
    python = FOLDER / "bin" / "python"
    install = [python, "-m", "pip", "install", "--quiet", "--editable", f"{CHECKOUT}[dev]", *lowest_versions()]
    subprocess.run(install, check=True)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(FOLDER / "cache")}
    return subprocess.run(
        [python, "-m", "pytest", "-q", "-n", "auto", *arguments], cwd=CHECKOUT, env=environment
    ).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
