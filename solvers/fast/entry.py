"""The door from Python into the compiled solver."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from solvers.cache import compile_cached
from solvers.fast.compiling import Progress, admm_kernels_beside
from solvers.fast.interior import FAILED, minimise
from solvers.fast.jit import KERNELS, OPTIONS
from solvers.fast.program import Program

_WARM_DEPTH = 1e-3
_COLD_DEPTHS = (3.0, 300.0)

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


def _load_or_compile(example: tuple[Any, ...]) -> Any:
    """One machine-code function for every program. Calling it directly spares Numba's dispatch on types."""

    def solve(fields: Any, warm: bool, depth: float, least_objective: float) -> int:
        return minimise(Program(*fields), warm, depth, least_objective)

    signature = (numba.typeof(example), numba.boolean, numba.float64, numba.float64)
    own = {each for each in KERNELS if not each.__module__.endswith("rank_one")}
    with event.install_listener("numba:compile", Progress(own)):
        return compile_cached(
            solve, signature, OPTIONS | {"no_cfunc_wrapper": True, "nogil": True}, admm_kernels_beside
        )
