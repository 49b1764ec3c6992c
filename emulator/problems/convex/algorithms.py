"""The algorithms for convex problems by name: ours, the standard ones, and users' own."""

from collections.abc import Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from emulator.errors import InputError
from emulator.extensions import NamedAlgorithm, check_options, yields
from emulator.problems.convex.keys import PartAgents
from solvers.admm.convex import Factory, LearningAdmm
from solvers.convex.program import PartView
from solvers.textbook import METHODS, Dgd, Method
from solvers.textbook.constants import Unsuited

_USUAL_DECAY = 0.75


class Chosen(NamedTuple):
    factory: Factory
    notes: tuple[str, ...] = ()


def standard_method(name: str) -> type[Method] | None:
    return METHODS[name] if yields("convex algorithm", name) else None


def check_algorithm(keys: PartAgents) -> None:
    """What can be said before the parts are compiled."""
    if keys.algorithm in ("classic", "prices", "gather"):
        ours = ", ".join(f'"{name}"' for name in ("resilient", *METHODS))
        raise InputError(f'agents.algorithm: "{keys.algorithm}" is for beamforming; use {ours}, or your own')
    if method := standard_method(keys.algorithm):
        check_options(method, 2, {*(keys.options or ()), method.option}, "agents.options")
        for name, value in (keys.options or {}).items():
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < inf:
                raise InputError(f"agents.options.{name}: expected a positive number, such as 0.5")
            if not value and name == method.option:
                raise InputError(f"agents.options.{name}: with 0 nothing moves; give more, or leave it out")
    elif keys.algorithm == "resilient" and keys.options:
        raise InputError('agents.options: "resilient" takes none; remove them, or name your own algorithm')


def find_algorithm(keys: PartAgents, views: Sequence[PartView]) -> Chosen:
    if keys.algorithm == "resilient":
        return Chosen(partial(LearningAdmm, relaxation=keys.relaxation))
    name, options = keys.algorithm, dict(keys.options or {})
    if (method := standard_method(name)) is None:
        return Chosen(NamedAlgorithm.of("convex algorithm", name, options))
    for view in views:
        if lack := method.refusal(view.program):
            others = '"dgd", ' * (not any(Dgd.refusal(each.program) for each in views))
            raise InputError(
                f'agents.algorithm: "{name}" cannot take part {view.index}, which has {lack}; use {others}"admm" or '
                '"resilient"'
            )
    notes = []
    if method.option not in options:
        try:
            options[method.option] = value = method.default(views)
        except Unsuited as lack:
            raise InputError(
                f'agents.algorithm: "{name}" cannot take part {lack.index}, which {lack}; use "admm" or "resilient"'
                + f", or try it with agents.options.{method.option}" * lack.may_try
            ) from None
        decay = f", with a decay of {options.setdefault('decay', _USUAL_DECAY)}" if method is Dgd else ""
        notes.append(f"agents.options.{method.option} was set to {value:.3g} from all parts before the run{decay}.")
    if method.needs_rounds and keys.schedule == "async":
        notes.append(f'"{name}" is exact only in lockstep. On the async schedule, stale messages can bias it.')
    return Chosen(partial(method, **options), tuple(notes))
