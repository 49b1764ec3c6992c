"""The result of a beamforming run or solve."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from msgspec import Meta, Struct, field
from msgspec.structs import replace

from emulator.results.optimum import Goal
from emulator.results.result import BaseResult
from emulator.views.shown import ShownResult
from emulator.wording import power
from solvers.base import Complexes, Floats
from solvers.certificate import Certificate, certify
from solvers.objectives.base import Objective
from solvers.objectives.catalogue import OBJECTIVES
from solvers.problem import Design, Problem
from solvers.proof import Witness
from solvers.receiver import NO_FLOOR


class ReferenceResult(Struct):
    power_mw: float | None = None
    solver: str | None = None
    status: str = "off"
    rank_one: bool | None = None
    objective: float | None = None  # the central bound; or, where there is none, the central design's value


class RelaxedResult(Struct):
    power_mw: float | None = None
    gap: float | None = None
    iterations: int | None = None
    iterations_to_1pct: int | None = None
    time_to_1pct_s: float | None = None
    settled_s: float | None = None


class Beams(Struct, eq=False):
    power_mw: float
    beams_re: Floats
    beams_im: Floats
    split_ratios: Floats
    worst_sinr_db: Floats
    worst_harvest_dbm: Floats

    @property
    def beams(self) -> Complexes:
        return np.asarray(self.beams_re + 1j * self.beams_im)

    @classmethod
    def of(cls, design: Design, worst: Certificate, **more: Any) -> Self:
        worst_cases = decibels(worst.worst_sinr), decibels(worst.worst_harvest)
        return cls(design.power, design.beams.real, design.beams.imag, design.split_ratios, *worst_cases, **more)


class _Achieving(Beams, kw_only=True):
    """With what the beams achieve in the worst case; and with `system.energy_beams`, a row for each and its Tx."""

    objective: float | None = None
    rates: Floats | None = None  # of each receiver, in bit/s/Hz
    energy_beams_re: Floats | None = None
    energy_beams_im: Floats | None = None
    energy_tx: list[int] | None = None

    def __post_init__(self) -> None:
        """Older results lack these."""
        self.objective = self.power_mw if self.objective is None else self.objective
        if self.rates is None:
            self.rates = np.log2(1 + 10 ** (self.worst_sinr_db / 10))

    @property
    def sum_rate(self) -> float:
        return float(np.sum(np.asarray(self.rates)))

    @property
    def sum_harvest_mw(self) -> float:
        return float(np.sum(10 ** (self.worst_harvest_dbm / 10)))

    @property
    def energy_beams(self) -> Complexes:
        if self.energy_beams_re is None or self.energy_beams_im is None:
            return self.beams[:0]
        return np.asarray(self.energy_beams_re + 1j * self.energy_beams_im).reshape(-1, self.beams_re.shape[1])

    @property
    def as_design(self) -> Design:
        return Design(self.beams, self.split_ratios, self.energy_beams, tuple(self.energy_tx or ()))

    @classmethod
    def of(cls, design: Design, worst: Certificate, **more: Any) -> Self:
        if (energy := design.energy_beams) is not None:
            more |= {
                "energy_beams_re": energy.real,
                "energy_beams_im": energy.imag,
                "energy_tx": list(design.energy_tx),
            }
        return super().of(design, worst, **more)


class DesignResult(_Achieving):
    excess: float | None
    source: str

    @classmethod
    def if_certified(cls, problem: Problem, design: Design, source: str, optimum: float | None) -> Self | None:
        certificate = certify(problem, design)
        goal = goal_of(problem.objective)
        excess = None if optimum is None or not certificate.holds else excess_of(goal, certificate.objective, optimum)
        value = float(goal.shown(certificate.objective))
        return cls.of(design, certificate, objective=value, excess=excess, source=source) if certificate.holds else None


class NonRobustResult(_Achieving):
    """Trusts the estimates. It is there for comparison, and is never a design."""

    certified: bool = False


class SampledResult(Struct, eq=False):
    """What each receiver gets under one random draw of the channel errors, and what all get under many."""

    sinr_db: Floats | None = None
    harvest_dbm: Floats | None = None
    non_robust_sinr_db: Floats | None = None
    non_robust_harvest_dbm: Floats | None = None
    # Over many draws and all receivers: values at even steps of rank, in dB over each one's target.
    sinr_margins_db: list[float] | None = None
    harvest_margins_db: list[float] | None = None
    non_robust_sinr_margins_db: list[float] | None = None
    non_robust_harvest_margins_db: list[float] | None = None


class BaselineResult(Struct, eq=False):
    """Certified like a design. Unless it is, it has no power, beams or objective, and `reason` says why."""

    power_mw: float | None = None
    beams_re: Floats | None = None
    beams_im: Floats | None = None
    split_ratios: Floats | None = None
    objective: float | None = None
    status: Literal["certified", "no_design", "uncertified", "undefined"] = "no_design"
    reason: str | None = None
    sinr_margin_db: float | None = None  # the least over the receivers, of the worst case over the target
    harvest_margin_db: float | None = None
    regulariser: float | None = None  # of rzf

    def __post_init__(self) -> None:
        """Older results have only the first four fields."""
        if self.power_mw is not None:
            self.status, self.objective = "certified", self.power_mw if self.objective is None else self.objective

    @classmethod
    def if_certified(cls, problem: Problem, design: Design | None) -> Self:
        if design is None:
            return cls(reason="no powers along its directions meet the targets")
        worst = certify(problem, design)
        sinr, harvest = least_margins(problem, worst.worst_sinr, worst.worst_harvest)
        found = cls(sinr_margin_db=sinr, harvest_margin_db=harvest)
        if not worst.holds:
            misses = {"an SINR target": sinr, "a harvest target": harvest}
            missed = [f"{name} by {-each:.3g} dB" for name, each in misses.items() if each is not None and each < 0]
            fault = (
                f"miss {' and '.join(missed)} in the worst case"
                if missed
                else "pass a cap or the split range, or just miss a target"
            )
            return replace(found, status="uncertified", reason=f"its beams of {power(design.power, 4)} {fault}")
        value = float(goal_of(problem.objective).shown(max(worst.objective, 1e-300)))
        beams = {"beams_re": design.beams.real, "beams_im": design.beams.imag, "split_ratios": design.split_ratios}
        return replace(found, status="certified", power_mw=design.power, objective=value, **beams)


class OutageResult(Struct, eq=False):
    """Under Gaussian errors: the chance that a receiver misses either of its targets."""

    allowed: float
    sampled: Floats  # for each receiver
    highest: float
    draws: int
    upper: float | None = None  # with this confidence, no receiver's outage is higher
    confidence: float | None = None


class AnytimeResult(Struct):
    first_s: float | None = None
    to_1pct_s: float | None = None
    steps: list[tuple[float, float | None, float | None]] = []  # a time, the best design by then, and the best bound


class ProofResult(Struct, dict=True):
    bound_mw: float | None = None
    gap: float | None = None
    infeasible: bool = False

    @property
    def witnesses(self) -> dict[int, Witness]:
        """By Tx, for `solvers.proof.proved_bound`. A folder keeps them in a file of their own."""
        kept: dict[int, Witness] = vars(self).setdefault("kept", {})
        return kept


class TrackingResult(Struct, eq=False, dict=True):
    """Shares are of receivers and steps."""

    served: float  # on the true channels
    certified: float  # against the estimates that the beams were made for
    power_mw: float
    power_ratio: float | None  # the median, to the optimum of the same moment, while any Tx sends
    moments: int  # that it is over
    updates_per_s: float  # of a Tx's beams
    served_by_receiver: Floats

    @property
    def steps(self) -> dict[str, Any]:
        """Arrays with a row for each step. A folder keeps them in a file of their own."""
        kept: dict[str, Any] = vars(self).setdefault("kept", {})
        return kept


class PositionsResult(Struct, eq=False):
    """Rows of x and y, in metres."""

    tx: Floats
    rx: Floats


class Result(ShownResult, kw_only=True, eq=False, dict=True):
    order: ClassVar[tuple[str, ...]] = (
        "objective",
        "objective_bound",
        "objective_unit",
        "objective_name",
        "reference",
        "relaxed",
        "design",
        "anytime",
        "proof",
        "non_robust",
        "sampled",
    )
    if_present: ClassVar[tuple[str, ...]] = ("baselines", "outage", "prices", "positions", "tracking")

    objective: float | None = None  # of the design, in the worst case
    objective_bound: float | None = None  # that no design can beat
    objective_unit: str = "mW"
    objective_name: Annotated[str, Meta(pattern=f"^({'|'.join(OBJECTIVES)})$")] = "power"
    reference: ReferenceResult
    relaxed: RelaxedResult
    design: DesignResult | None
    anytime: AnytimeResult = field(default_factory=AnytimeResult)
    proof: ProofResult = field(default_factory=ProofResult)
    non_robust: NonRobustResult | None = None
    sampled: SampledResult | None = None
    baselines: dict[str, BaselineResult] | None = None
    outage: OutageResult | None = None
    prices: Floats | None = None  # receiver x (surplus, intake)
    positions: PositionsResult | None = None
    tracking: TrackingResult | None = None
    factors: Any = None  # receiver x antenna x rank. A folder keeps them in a file of their own.

    def __post_init__(self) -> None:
        self.objective, self.objective_unit = self.design.objective if self.design else None, self.goal.unit
        if self.objective_bound is None and not self.goal.is_maximised:
            self.objective_bound = self.proof.bound_mw or self.reference.power_mw

    @property
    def goal(self) -> Goal:
        return goal_of(OBJECTIVES[self.objective_name]())

    def explain_when_read(self, reason: Callable[[], str]) -> None:
        """For a fuller reason that takes further solves, which a loop over many problems should not pay for."""
        vars(self)["explain"] = reason

    @property
    def matrices(self) -> Complexes | None:
        """The relaxation's W for each receiver, in mW."""
        return None if self.factors is None else np.asarray(self.factors @ self.factors.conj().swapaxes(1, 2))

    @property
    def receivers(self) -> dict[str, Any]:
        """A row for each, as columns by name. Empty without a design."""
        if self.design is None:
            return {}
        design, powers = self.design, np.sum(np.abs(self.design.beams) ** 2, axis=1)
        prices = {} if self.prices is None else {"sinr_price": self.prices[:, 0], "harvest_price": self.prices[:, 1]}
        worst = {
            "worst_sinr_db": design.worst_sinr_db,
            "worst_harvest_dbm": design.worst_harvest_dbm,
            "rate": design.rates,
        }
        return {"rx": np.arange(len(powers)), "power_mw": powers, "split_ratio": design.split_ratios} | worst | prices

    @property
    def optimum(self) -> float | None:
        if not self.goal.is_maximised:
            return self.reference.power_mw
        return float(self.goal.linear(self.reference.objective)) if self.reference.status == "solved" else None

    @property
    def settled_time(self) -> float | None:
        return self.relaxed.settled_s

    @property
    def bracket(self) -> Floats:
        steps = np.array(self.anytime.steps, dtype=float).reshape(-1, 3)
        return np.column_stack([steps[:, 0], self.goal.linear(steps[:, 1:])])


def _read_reason(result: Result) -> str:
    if explain := vars(result).get("explain"):
        _write_reason(result, explain())
    return str(_REASON.__get__(result))


def _write_reason(result: Result, reason: str) -> None:
    vars(result).pop("explain", None)
    _REASON.__set__(result, reason)


# A Struct takes no property in the place of a field while it is being defined.
_REASON = vars(BaseResult)["reason"]
setattr(Result, "reason", property(_read_reason, _write_reason))  # noqa: B010


def goal_of(objective: Objective) -> Goal:
    return Goal(objective.label, objective.unit, objective.is_maximised)


def excess_of(goal: Goal, value: Any, bound: float) -> Any:
    """By how much a linear value is worse than a bound, as a share."""
    return bound / value - 1 if goal.is_maximised else value / bound - 1


def floors_of(problem: Problem) -> Floats:
    """(SINR, harvest) x receiver: the targets that every design must meet, and NaN where there is none."""
    floors = np.array([(rx.sinr, rx.harvest) for rx in problem.objective.floors(problem.receivers)]).T
    return np.where(floors > NO_FLOOR, floors, np.nan)


def least_margins(problem: Problem, sinr: Floats, harvest: Floats) -> list[float | None]:
    margins = decibels(np.array([sinr, harvest]) / floors_of(problem))
    return [round(float(np.nanmin(each)), 4) + 0.0 if np.isfinite(each).any() else None for each in margins]


def decibels(linear: Floats) -> Floats:
    """Zero becomes -3000 dB, since JSON has no infinity."""
    return 10 * np.log10(np.maximum(linear, 1e-300))
