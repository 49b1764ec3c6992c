"""A network emulator for decentralized coordination: robust beamforming with power transfer, or any convex problem."""

from importlib import import_module
from typing import TYPE_CHECKING

from emulator.name_clash import check_solvers
from emulator.version import VERSION as __version__  # noqa: F401

if TYPE_CHECKING:
    from emulator.api.agents import AgentsResult, run_agents
    from emulator.api.beams import Certification, allocate, certify
    from emulator.api.building import build
    from emulator.api.runs import Emulation, Event, coordinate, examples, load, plot_gaps, run, solve
    from emulator.api.studies import SweepResult, load_sweep, report, reproduce_paper, run_sweep
    from emulator.errors import InputError
    from emulator.extensions import (
        import_file,
        register_algorithm,
        register_baseline,
        register_metric,
        register_problem,
    )
    from emulator.family import Setup
    from emulator.problems.beamforming.judging.given_beams import WholeBeams
    from emulator.problems.beamforming.result import Result
    from emulator.problems.convex.part import Part
    from emulator.problems.convex.result import ConvexResult
    from emulator.runtime import Codec, Node, Packet
    from emulator.storing import load_result
    from solvers.admm import Algorithm
    from solvers.convex.program import PartView
    from solvers.convex.proximal import ProximalSolver
    from solvers.interfaces import LocalSolver
    from solvers.problem import LocalView

check_solvers()

__all__ = [
    "AgentsResult",
    "Algorithm",
    "Certification",
    "Codec",
    "ConvexResult",
    "Emulation",
    "Event",
    "InputError",
    "LocalSolver",
    "LocalView",
    "Node",
    "Packet",
    "Part",
    "PartView",
    "ProximalSolver",
    "Result",
    "Setup",
    "SweepResult",
    "WholeBeams",
    "allocate",
    "build",
    "certify",
    "coordinate",
    "examples",
    "import_file",
    "load",
    "load_result",
    "load_sweep",
    "plot_gaps",
    "register_algorithm",
    "register_baseline",
    "register_metric",
    "register_problem",
    "report",
    "reproduce_paper",
    "run",
    "run_agents",
    "run_sweep",
    "solve",
]

_HOMES = {
    "emulator.api.agents": ("AgentsResult", "run_agents"),
    "emulator.api.beams": ("Certification", "allocate", "certify"),
    "emulator.api.building": ("build",),
    "emulator.api.runs": ("Emulation", "Event", "coordinate", "examples", "load", "plot_gaps", "run", "solve"),
    "emulator.api.studies": ("SweepResult", "load_sweep", "report", "reproduce_paper", "run_sweep"),
    "emulator.errors": ("InputError",),
    "emulator.extensions": (
        "import_file",
        "register_algorithm",
        "register_baseline",
        "register_metric",
        "register_problem",
    ),
    "emulator.family": ("Setup",),
    "emulator.problems.beamforming.judging.given_beams": ("WholeBeams",),
    "emulator.problems.beamforming.result": ("Result",),
    "emulator.problems.convex.part": ("Part",),
    "emulator.problems.convex.result": ("ConvexResult",),
    "emulator.runtime": ("Codec", "Node", "Packet"),
    "emulator.storing": ("load_result",),
    "solvers.admm": ("Algorithm",),
    "solvers.convex.program": ("PartView",),
    "solvers.convex.proximal": ("ProximalSolver",),
    "solvers.interfaces": ("LocalSolver",),
    "solvers.problem": ("LocalView",),
}


def __getattr__(name: str) -> object:
    """Imports on first use, which keeps `--help` quick."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'emulator' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
