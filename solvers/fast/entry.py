"""The door from Python into the compiled solver."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from solvers.fast.cache import compile_cached
from solvers.fast.interior import FAILED, minimise
from solvers.fast.jit import OPTIONS
from solvers.fast.program import Program

_WARM_DEPTH = 1e-3
_COLD_DEPTHS = (3.0, 300.0)

_log = logging.getLogger(__name__)
_compiled: Callable[..., int] | None = None


def run(program: Program, warm: bool = False, least_objective: float = 0.0) -> int:
    """The outcome of `minimise`. What fails is tried again cold, and then from farther inside the cones."""
    global _compiled
    fields = tuple(program)
    if _compiled is None:
        _compiled = _load_or_compile(fields)
    outcome = _compiled(fields, True, _WARM_DEPTH, least_objective) if warm else FAILED
    for depth in _COLD_DEPTHS:
        if outcome != FAILED:
            break
        outcome = _compiled(fields, False, depth, least_objective)
    return outcome


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            _log.info("Compiling the fast solver. This takes about 15 s, and is kept where a cache can be written.")

    def on_end(self, _: Any) -> None:
        pass


def _load_or_compile(example: tuple[Any, ...]) -> Any:
    """One machine-code function for every program. Calling it directly spares Numba's dispatch on types."""

    def solve(fields: Any, warm: bool, depth: float, least_objective: float) -> int:
        return minimise(Program(*fields), warm, depth, least_objective)

    signature = (numba.typeof(example), numba.boolean, numba.float64, numba.float64)
    with event.install_listener("numba:compile", _Announcer()):
        return compile_cached(solve, signature, OPTIONS | {"no_cfunc_wrapper": True, "nogil": True})
