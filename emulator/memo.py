"""What a study works out once for all its rows."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Memo:
    """The latest values of pure functions. Whoever gets one must not change it. One that is off keeps nothing."""

    def __init__(self, is_on: bool = False) -> None:
        self._is_on = is_on
        self._kept: dict[object, object] = {}

    def __reduce__(self) -> tuple[type, tuple[bool]]:
        return Memo, (self._is_on,)

    @property
    def remember(self) -> Callable[[Any], Any] | None:
        """For the solvers' small values."""
        return partial(self.of, most=64) if self._is_on else None

    def of(self, function: _Function, most: int = 4) -> _Function:
        if not self._is_on:
            return function
        if function not in self._kept:
            self._kept[function] = lru_cache(most)(function)
        return cast(_Function, self._kept[function])
