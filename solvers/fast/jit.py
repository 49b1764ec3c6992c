"""How the kernels are compiled."""

from typing import TypeVar, cast

from numba import njit

_Function = TypeVar("_Function")
KERNELS: list[object] = []

# Kernels allocate nothing, so they can do without reference counts, which would dominate their time.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_LINK_ONLY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """A function that only other compiled code calls. Leaving out its wrappers halves the compile time."""
    KERNELS.append(function)
    return cast(_Function, njit(**_LINK_ONLY, **OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A kernel with one caller and many callees, which would otherwise all be optimised once more."""
    return cast(_Function, njit(inline="always", **OPTIONS)(function))
