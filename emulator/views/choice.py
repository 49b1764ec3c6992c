"""What a user asks of one figure."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from emulator.errors import InputError
from emulator.units import shown

Curves = str | Sequence[str] | Mapping[str, str]


@dataclass(frozen=True)
class Choice:
    """None leaves it to the figure."""

    metric: str | None = None
    statistic: str | None = None
    curves: tuple[str, ...] | None = None
    names: Mapping[str, str] = field(default_factory=dict)  # new ones, for curves and axes
    bands: bool | None = None
    panels: tuple[int, ...] | None = None
    at: Mapping[str, object] = field(default_factory=dict)  # values of grid keys

    @classmethod
    def of(cls, **given: Any) -> Self:
        """From the keywords of `plot`, where `curves` may also rename, and one value stands for a list of it."""
        given = {name: each for name, each in given.items() if each is not None}
        for name in given.keys() - vars(cls()).keys():
            raise InputError(f"{name}: a figure has no such option; use {', '.join(vars(cls()))}")
        for name, example in (("names", '{"design": "Proposed"}'), ("at", '{"channel.error_radius": 0.1}')):
            if not isinstance(given.get(name, {}), Mapping):
                raise InputError(f"{name}: expected a dictionary, such as {example}")
        if given.get("statistic") not in (None, "mean", "median"):
            raise InputError('statistic: use "mean" or "median"')
        if isinstance(curves := given.get("curves"), Mapping):
            given["names"] = {**curves, **given.get("names", {})}
        for name, kind, example in (("curves", str, '["design", "rzf"]'), ("panels", int, "[0]")):
            if (each := given.get(name)) is not None:
                given[name] = tuple(each) if isinstance(each, Iterable) and not isinstance(each, str) else (each,)
                if not given[name] or not all(isinstance(entry, kind) for entry in given[name]):
                    raise InputError(f"{name}: expected one or more, such as {example}")
        return cls(**given)


def require_among(key: str, wanted: Iterable[object], known: Collection[object]) -> None:
    for each in wanted:
        if each not in known:
            others = f"use {', '.join(map(shown, list(known)[:40]))}" if known else "leave it out"
            raise InputError(f"{key}: there is no {shown(each)} in this figure; {others}")
