"""The baselines of a result: ours, a user's own, and designs that were made for another model."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, cast

from emulator.errors import InputError, OwnCodeError
from emulator.extensions import failure_in, find, parameters_among
from emulator.problems.beamforming.input.baselines import BUILT_IN
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.given_beams import WholeBeams, unit_rows
from emulator.problems.beamforming.result import BaselineResult, DesignResult, Result
from emulator.runtime.randomness import random_stream
from solvers.backends import Backend
from solvers.design.baselines import Baseline, baseline_design, best_regularised, design_for, why_undefined
from solvers.problem import Problem


def baselines_of(setup: Instance) -> dict[str, BaselineResult]:
    backend = Backend(setup.settings[0].solver)
    return {name: _baseline(setup, name, backend) for name in dict.fromkeys(setup.scenario.design.baselines or ())}


def _baseline(setup: Instance, name: str, backend: Backend) -> BaselineResult:
    if name in BUILT_IN:
        return _ours(setup.problem, name, backend)
    if name in setup.made_for:
        return _made_for(setup.problem, setup.made_for[name])
    given = _called(setup, name)
    if given is None:
        return BaselineResult(status="undefined", reason="it gave no directions")
    if isinstance(given, DesignResult):
        given = WholeBeams(given.beams, given.split_ratios, given.energy_beams, given.energy_tx)
    try:
        if isinstance(given, WholeBeams):
            return BaselineResult.if_certified(setup.problem, given.as_design(setup.problem))
        directions = unit_rows(given, setup.problem)
    except InputError as error:
        raise OwnCodeError(f'design.baselines "{name}": it returned {error}') from None
    return BaselineResult.if_certified(setup.problem, design_for(setup.problem, directions, backend))


def _ours(problem: Problem, name: Baseline, backend: Backend) -> BaselineResult:
    if name == "rzf":
        design, regulariser = best_regularised(problem, backend)
        result = BaselineResult.if_certified(problem, design)
        result.regulariser = regulariser
        return result
    if reason := why_undefined(problem, name):
        return BaselineResult(status="undefined", reason=reason)
    return BaselineResult.if_certified(problem, baseline_design(problem, name, backend))


def _made_for(problem: Problem, assumed: Instance) -> BaselineResult:
    """Its beams and split ratios are judged as they are."""
    believed = replace(assumed, problem=replace(assumed.problem, channels=problem.channels), is_row=True)
    design = cast(Result, believed.solve()).design
    if design is None:
        return BaselineResult(reason="the model that it assumes has no design")
    return BaselineResult.if_certified(problem, design.as_design)


def _called(setup: Instance, name: str) -> Any:
    """It gets copies, which it may change, and a setup without baselines, which it may solve."""
    scheme, scenario = find("baseline", name, "design.baselines"), setup.scenario
    chance = {"seed": scenario.seed, "random": random_stream(scenario.seed, "baseline")}
    options = parameters_among(scheme, chance) | deepcopy((scenario.design.options or {}).get(name, {}))
    design = scenario.design.model_copy(update={"baselines": None, "options": None, "made_for": None})
    given = setup.given and setup.given.model_copy(update={"design": design})
    own = replace(
        setup, problem=deepcopy(setup.problem), scenario=scenario.model_copy(update={"design": design}), given=given
    )
    try:
        return scheme(own, **options)
    except Exception as error:
        raise OwnCodeError(f'design.baselines "{name}": {failure_in(error)}; correct that') from error
