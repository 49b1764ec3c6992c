"""What a design is compared with. All of it is computed centrally, after the run."""

from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from emulator.problems.beamforming.agents.bounds.central import ascend
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.baselines import baselines_of
from emulator.problems.beamforming.result import (
    NonRobustResult,
    OutageResult,
    Result,
    SampledResult,
    decibels,
)
from emulator.runtime.randomness import random_stream
from solvers.backends import Backend, SolverName
from solvers.base import Complexes, Remember, Verdict
from solvers.central import Reference, find_design, find_reference
from solvers.certificate import certify
from solvers.design.far import FarRounds
from solvers.design.recovery import Method, Source
from solvers.posing import as_physical
from solvers.posing import posed as posed_of
from solvers.problem import Design, Problem
from solvers.receiver import NO_FLOOR
from solvers.sampling import achieved, true_channels

_MOST_BYTES_KEPT = 2**16  # of channels
_SAMPLES, _RANKS = 128, 16  # of receivers under random errors: those drawn, and those kept


class Search(NamedTuple):
    """How a central unit looks for beams."""

    method: Method
    candidates: int
    seed: int

    @classmethod
    def of(cls, setup: Instance) -> "Search":
        return cls(setup.scenario.design.method, setup.scenario.design.candidates, setup.scenario.seed)

    def as_posed(
        self, reference: Reference, backend: Backend, rounds: FarRounds | None = None
    ) -> tuple[Design, Source] | None:
        if reference.relaxation.verdict is not Verdict.SOLVED:
            return None
        random = random_stream(self.seed, "candidates")
        return find_design(reference, backend, self.method, self.candidates, random, rounds)

    def design(
        self, posed: Problem, reference: Reference, backend: Backend, rounds: FarRounds | None = None
    ) -> tuple[Design, Source] | None:
        found = self.as_posed(reference, backend, rounds)
        return found and (as_physical(posed, found[0]), found[1])


def with_comparisons(setup: Instance, result: Result) -> Result:
    problem, scenario = setup.problem, setup.scenario
    if scenario.design.non_robust:
        _add_non_robust(setup, result)
    if scenario.design.baselines:
        result.baselines = baselines_of(setup)
        if setup.is_row:  # which has no summary to say so
            undefined = ((name, each.reason) for name, each in result.baselines.items() if each.status == "undefined")
            result.notes += [f"The baseline {name} is undefined: {reason}." for name, reason in undefined]
    if setup.variances is not None and result.design:
        from solvers.outage import CONFIDENCE, draws_to_confirm, sampled_outage, upper_limit

        allowed, random = float(scenario.channel.outage or 0), random_stream(scenario.seed, "outage")
        wanted = draws_to_confirm(allowed, len(problem.receivers)) if setup.settings[0].sampled_outage else None
        shares, draws = sampled_outage(problem, setup.variances, result.design.as_design, random, wanted)
        upper = upper_limit(shares, draws)
        result.outage = OutageResult(allowed, shares, float(shares.max()), draws, upper, CONFIDENCE)
    return result


def _add_non_robust(setup: Instance, result: Result) -> None:
    """The design that trusts the estimates, and what both designs achieve under the same random errors."""
    problem, found = setup.problem, _non_robust(setup)
    random = random_stream(setup.scenario.seed, "errors")
    channels = true_channels(problem, random)
    many, phase = (
        true_channels(problem, random, -(-_SAMPLES // len(problem.receivers)), setup.variances),
        random.random(),
    )
    result.sampled = sampled = SampledResult()
    if result.design:
        robust = result.design.as_design
        sampled.sinr_db, sampled.harvest_dbm = map(decibels, achieved(problem, channels, robust))
        sampled.sinr_margins_db, sampled.harvest_margins_db = _margins(problem, many, robust, phase)
    if found:
        worst = certify(problem, found)
        result.non_robust = NonRobustResult.of(
            found, worst, objective=float(setup.goal.shown(max(worst.objective, 1e-300)))
        )
        sampled.non_robust_sinr_db, sampled.non_robust_harvest_dbm = map(decibels, achieved(problem, channels, found))
        margins = _margins(problem, many, found, phase)
        sampled.non_robust_sinr_margins_db, sampled.non_robust_harvest_margins_db = margins


def _margins(problem: Problem, channels: Complexes, design: Design, phase: float) -> list[list[float]]:
    """Of the SINR and of the harvest, over every draw and receiver. A random phase makes the ranks a fair sample."""
    targets = np.array([(rx.sinr or np.nan, rx.harvest or np.nan) for rx in problem.receivers]).T
    targets[targets <= NO_FLOOR] = np.nan
    kept = []
    for values in decibels(np.array(achieved(problem, channels, design)) / targets[:, None]):
        ordered = np.sort(values[np.isfinite(values)])
        ranks = ((np.arange(_RANKS) + phase) * len(ordered) / _RANKS).astype(int)
        kept.append(ordered[ranks].round(3).tolist() if len(ordered) else [])
    return kept


@dataclass(frozen=True)
class _Trusting:
    """Equal wherever only the errors or the network differ, as they do along a sweep's grid."""

    problem: Problem = field(compare=False)
    contents: Hashable
    search: Search
    solver: SolverName
    remember: Remember | None = field(compare=False)

    def design(self) -> Design | None:
        exact = replace(self.problem, radii=np.zeros_like(self.problem.radii), shapes=None)
        found = self.search.design(exact, find_reference(exact, self.solver, self.remember), Backend(self.solver))
        return found[0] if found else None


def _non_robust(setup: Instance) -> Design | None:
    if setup.problem.objective.is_maximised:
        exact = posed_of(replace(setup.problem, radii=np.zeros_like(setup.problem.radii), shapes=None))
        design = ascend(exact, setup.settings[0]).design
        return design and as_physical(exact, design)
    problem, how = setup.posed, (Search.of(setup), setup.settings[0].solver, setup.inputs.memo.remember)
    if problem.channels.nbytes > _MOST_BYTES_KEPT or problem.far is not None or problem.harvester:
        return _Trusting(problem, None, *how).design()
    contents = problem.channels.shape, problem.channels.tobytes(), problem.receivers, problem.serving, problem.hardware
    found = setup.inputs.memo.of(_Trusting.design, 64)(_Trusting(problem, contents, *how))
    return deepcopy(found)
