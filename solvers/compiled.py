"""Compiles the loops in and around a Tx's step. On tables this small, NumPy's calls would cost as much as the solve."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_loaders: list[tuple[str, Callable[[], Any]]] = []  # with the module of each


def compiled(signature: str) -> Callable[[_Function], _Function]:
    """For a loop that allocates nothing and calls no function of ours. Its arguments are not checked.

    Numba is imported at the first call.
    """

    def decorate(function: _Function) -> _Function:
        @cache
        def load() -> Any:
            from solvers.cache import compile_cached

            return compile_cached(
                function, signature, {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
            )

        _loaders.append((function.__module__, load))
        return cast(_Function, wraps(function)(lambda *arguments: load()(*arguments)))

    return decorate


def load_all() -> None:
    for _, load in _loaders:
        load()


def modules() -> list[str]:
    """Those with kernels that have been imported, and so are likely to be needed."""
    return sorted({module for module, _ in _loaders})
