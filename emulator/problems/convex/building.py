"""From a scenario's [problem] to compiled parts, each with its peers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from emulator import extensions
from emulator.errors import InputError
from emulator.network.routing import Hop
from emulator.problems.convex.examples import BUILT_IN
from emulator.problems.convex.keys import FROM_PYTHON, ConvexScenario
from emulator.problems.convex.part import compile_parts
from emulator.problems.convex.sharing import holders_of, views_of
from emulator.runtime.randomness import random_stream
from emulator.scenario.hosting import Hosting, plan_of
from emulator.scenario.inputs import Inputs
from solvers.convex.compiling import Compiled
from solvers.convex.program import PartView, Quantity


@dataclass(frozen=True, eq=False)
class ConvexProblem:
    parts: Sequence[Compiled]
    views: Sequence[PartView]
    maximising: int  # parts

    @property
    def sign(self) -> float:
        return -1.0 if self.maximising == len(self.parts) else 1.0

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return {each.name: each for part in self.parts for each in part.program.quantities}

    def coupled_pairs(self) -> list[Hop]:
        return [(view.index, peer) for view in self.views for peer in view.peers if view.index < peer]


def build_problem(scenario: ConvexScenario, inputs: Inputs) -> tuple[ConvexProblem, Hosting]:
    name = scenario.problem.name
    parts, maximising = compile_parts(
        _parts_of(scenario, inputs), "parts" if name == FROM_PYTHON else f'problem.name "{name[:60]}"'
    )
    programs, plan = [part.program for part in parts], None
    if scenario.network.topology != "interference":
        chained = sorted({pair for group in holders_of(programs).values() for pair in pairwise(group)})
        plan = plan_of(scenario, len(parts), chained, inputs, "agent").plan
    problem = ConvexProblem(parts, views_of(programs, plan), maximising)
    return problem, Hosting.of(scenario, len(parts), problem.coupled_pairs(), inputs, "agent")


def _parts_of(scenario: ConvexScenario, inputs: Inputs) -> object:
    keys = scenario.problem
    if keys.name == FROM_PYTHON:
        if inputs.parts is None:
            raise InputError(
                "problem.name: its parts were given in Python; call coordinate again, or register them by a name"
            )
        if keys.options:
            raise InputError("problem.options: they are for a registered problem, not for a list of parts; remove them")
        return inputs.parts
    factory = BUILT_IN.get(keys.name) or extensions.find("problem", keys.name, "problem.name")
    chance = {"seed": scenario.seed, "random": random_stream(scenario.seed, "problem")}
    arguments = extensions.parameters_among(factory, chance) | keys.options
    extensions.check_options(factory, 0, arguments, "problem.options")
    try:
        return factory(**arguments)
    except InputError:
        raise
    except Exception as error:
        cause = extensions.failure_in(error)
        raise InputError(f'problem.name "{keys.name[:60]}": {cause}; correct that, or problem.options') from error
