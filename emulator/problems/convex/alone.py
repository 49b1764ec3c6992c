"""One agent of a convex problem on a host of its own."""

import hashlib
from functools import partial

from emulator.errors import InputError
from emulator.family import LoneAgent
from emulator.problems.convex.agent import Agreed, agent
from emulator.problems.convex.messages import CODEC, Iterate, numbers_in
from emulator.problems.convex.result import ConvexResult
from emulator.problems.convex.setup import ConvexSetup
from emulator.protocol.vetting import Vetting

_UNCHECKED = "An agent alone has no reference, and a scenario's faults and the values of its links do not apply to it."


def lone_agent(setup: ConvexSetup, node: int | None) -> LoneAgent:
    problem = setup.problem
    if node is None or not 0 <= node < len(problem.parts):
        raise InputError(f"--node: say which agent this is, from 0 to {len(problem.parts) - 1}")
    view, part, settings = problem.views[node], problem.parts[node], setup.settings[node]
    # Ours has two rows or three, and two more columns. Short numbers and other algorithms have sizes of their own.
    is_fixed = setup.scenario.agents.algorithm == "resilient" and settings.precision.bits == 64
    shapes = {peer: (range(2, 4), at.stop - at.start + 2) if is_fixed else None for peer, at in view.places.items()}

    def describe(own: Agreed | Iterate | None) -> tuple[str | None, list[str], dict[str, object]]:
        figures, doubt = dict[str, object].fromkeys(("objective", "mismatch", "values")), None
        if own is not None:
            figures["values"] = {name: ConvexResult.array_to_json(at) for name, at in part.values(own.point).items()}
        if isinstance(own, Agreed):
            figures |= {"objective": problem.sign * own.decision.objective, "mismatch": own.decision.mismatch}
            doubt = None if own.decision.confirmed else "Its group committed this solution, but its error is too large."
        return doubt, [_UNCHECKED], figures

    layout = repr(
        (setup.scenario.seed, [dict(each.names) for each in problem.views], sorted(problem.quantities.items()))
    )
    return LoneAgent(
        index=node,
        run=hashlib.sha256(layout.encode()).hexdigest(),
        scenario=setup.scenario,
        settings=settings,
        table_shapes=shapes,
        vetting=Vetting(CODEC, settings.precision, numbers_in),
        agent=lambda timed: partial(agent, view=view, settings=timed),
        describe=describe,
        stops_at_deadline=True,
    )
