"""The table of a convex problem's scenario."""

from typing import ClassVar

from emulator.extensions import yields
from emulator.scenario.fields import Number, Options, Table, default
from emulator.scenario.schema import Agents, Scenario

FROM_PYTHON = "<parts>"  # the problem.name of a scenario that was built from a list of parts


class ProblemKeys(Table):
    name: str
    options: Options = default({})


class PartAgents(Agents):
    penalty: Number = 1.0  # stored scenarios spell it out, and nothing reads it


class ConvexScenario(Scenario):
    order: ClassVar[tuple[str, ...]] = ("seed", "problem")

    problem: ProblemKeys
    agents: PartAgents = default({})

    @staticmethod
    def needs_rounds(algorithm: str, has_medium: bool) -> bool:
        if not yields("convex algorithm", algorithm):
            return False
        from solvers.textbook import METHODS

        return METHODS[algorithm].needs_rounds
