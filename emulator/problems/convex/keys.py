"""The table of a convex problem's scenario."""

from typing import Any, ClassVar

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

    def as_written(self) -> dict[str, Any]:
        """A schedule that was left out stays so where a standard method may choose it."""
        written, grid = super().as_written(), self.sweep.grid if self.sweep else {}
        tables = (each for each in grid.get("agents", ()) if isinstance(each, dict))
        names = self.agents.algorithm, *grid.get("agents.algorithm", ()), *(each.get("algorithm") for each in tables)
        if "schedule" not in self.agents.model_fields_set and any(yields("convex algorithm", str(at)) for at in names):
            del written["agents"]["schedule"]
        return written
