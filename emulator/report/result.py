"""The result of a run or a solve, as stored in result.json. Nothing in it depends on the wall clock."""

from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct

from solvers.certificate import certify
from solvers.problem import Complexes, Design, Floats, Problem

Status = Literal[
    "converged", "biased", "not_converged", "infeasible", "no_design", "solver_failure", "interrupted"
]

FORMAT = 1


class ReferenceResult(Struct):
    power_mw: float | None = None
    solver: str | None = None
    status: str = "off"
    rank_one: bool | None = None


class RelaxedResult(Struct):
    power_mw: float | None = None
    gap: float | None = None
    iterations: int | None = None
    iterations_to_1pct: int | None = None
    time_to_1pct_s: float | None = None
    settled_s: float | None = None


class DesignResult(Struct):
    power_mw: float
    excess: float | None
    method: str
    beams_re: list[list[float]]
    beams_im: list[list[float]]
    split_ratios: list[float]
    worst_sinr_db: list[float]
    worst_harvest_dbm: list[float]

    @classmethod
    def if_certified(
        cls, problem: Problem, design: Design, method: str, optimum: float | None
    ) -> "DesignResult | None":
        certificate = certify(problem, design)
        if not certificate.holds:
            return None
        return cls(
            power_mw=design.power,
            excess=None if optimum is None else design.power / optimum - 1,
            method=method,
            beams_re=design.beams.real.tolist(),
            beams_im=design.beams.imag.tolist(),
            split_ratios=design.split_ratios.tolist(),
            worst_sinr_db=decibels(certificate.worst_sinr).tolist(),
            worst_harvest_dbm=decibels(certificate.worst_harvest).tolist(),
        )

    @property
    def beams(self) -> Complexes:
        return np.array(self.beams_re) + 1j * np.array(self.beams_im)


class MessagesResult(Struct):
    sent: int = 0
    duplicated: int = 0
    delivered: int = 0
    in_flight: int = 0
    bytes: int = 0
    dropped: dict[str, int] = msgspec.field(default_factory=dict)


class SolverResult(Struct):
    local: str
    solves: int
    fallbacks: int


class Result(Struct, kw_only=True):
    format: int = FORMAT
    status: Status
    reason: str
    seed: int
    reference: ReferenceResult
    relaxed: RelaxedResult
    design: DesignResult | None
    messages: MessagesResult
    solver: SolverResult
    time_s: float

    def to_json(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self), indent=2) + b"\n"


def decibels(linear: Floats) -> Floats:
    """Zero becomes -3000 dB, since JSON has no infinity."""
    return 10 * np.log10(np.maximum(linear, 1e-300))
