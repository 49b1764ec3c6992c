"""The result of a run or a solve, as stored in result.json. Nothing in it depends on the wall clock."""

from typing import Any, ClassVar, Literal

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from solvers.base import Floats

Status = Literal[
    "converged",
    "feasible",
    "tracked",
    "stopped",
    "biased",
    "not_converged",
    "infeasible",
    "unbounded",
    "no_design",
    "solver_failure",
    "interrupted",
]

SUCCESSES = ("converged", "feasible", "tracked")

FORMAT = 1


class MessagesResult(Struct):
    sent: int = 0
    duplicated: int = 0
    delivered: int = 0
    in_flight: int = 0
    bytes: int = 0
    dropped: dict[str, int] = msgspec.field(default_factory=dict)
    airtime_s: float | None = None  # these three only on a shared medium
    frames: int | None = None
    collisions: int | None = None


class SolverResult(Struct):
    local: str
    solves: int
    fallbacks: int


class BaseResult(Struct, kw_only=True, eq=False):
    """What the results of all problems have."""

    order: ClassVar[tuple[str, ...]] = ()  # of a problem's own fields, which stand before `messages`
    if_present: ClassVar[tuple[str, ...]] = ()  # more of them, which are written only where they are not None

    format: int = FORMAT
    status: Status
    reason: str
    notes: list[str] = msgspec.field(default_factory=list)
    seed: int
    transport: str | None = None
    messages: MessagesResult
    solver: SolverResult
    time_s: float
    trace: dict[str, Floats] = msgspec.field(default_factory=dict)  # the columns of trace.csv
    stages: list[tuple[float, str]] = msgspec.field(default_factory=list)  # when each began, after the first
    origin: Any = None  # what its figures need, or the folder that holds that

    @property
    def optimum(self) -> float | None:
        """That of the reference."""
        raise NotImplementedError

    @property
    def settled_time(self) -> float | None:
        raise NotImplementedError

    @property
    def bracket(self) -> Floats:
        """Rows of a time, the best objective held by then and the best bound proved; NaN where there is none."""
        return np.zeros((0, 3))

    def to_json(self) -> bytes:
        """All but the trace and the large arrays."""
        first = ("format", "status", "reason", "notes", "seed", "transport")
        more = (name for name in self.if_present if getattr(self, name) is not None)
        fields = {name: getattr(self, name) for name in (*first, *self.order, *more, "messages", "solver", "time_s")}
        fields["messages"] = {name: each for name, each in asdict(self.messages).items() if each is not None}
        fields |= {"stages": self.stages} if self.stages else {}
        return msgspec.json.format(msgspec.json.encode(fields, enc_hook=self.array_to_json)) + b"\n"

    @staticmethod
    def array_to_json(array: Any) -> object:
        return array.tolist()

    @staticmethod
    def array_from_json(_kind: object, values: Any) -> object:
        return np.array(values, dtype=float)

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.reason}>"
