"""Figures as short text, in ASCII."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher

_MOST_NAMED = 12


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 999 else f"{seconds:.0f} s"


def long_time(seconds: float) -> str:
    """A rough one."""
    length, unit = next(
        each for each in ((86400, "days"), (3600, "hours"), (60, "minutes"), (0, "s")) if seconds >= 2 * each[0]
    )
    return f"{float(f'{max(seconds / (length or 1), 1):.1g}'):.0f} {unit}"


def size(count: float) -> str:
    scale = min(3, int(math.log10(max(count * 1.0005, 1)) // 3))
    return f"{count / 1000**scale:.3g} {('B', 'kB', 'MB', 'GB')[scale]}"


def power(milliwatts: float, digits: int = 6) -> str:
    level = f" = {10 * math.log10(milliwatts):.2f} dBm" if milliwatts > 0 else ""
    return f"{milliwatts:.{digits}g} mW{level}"


def count(number: int) -> str:
    """In at most five characters."""
    if number < 10**5:
        return str(number)
    return f"{number // 1000}k" if number < 10**7 else f"{number // 10**6}M"


def percent(share: float) -> str:
    return f"{share * 100:+.2g}%" if abs(share) < 0.1 else f"{share:+.0%}"


def names(noun: str, indices: list[int]) -> str:
    more = f" and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return ", ".join(f"{noun} {index}" for index in indices[:_MOST_NAMED]) + more


def plural(noun: str) -> str:
    """An abbreviation, which starts with a capital, stays as it is."""
    return noun if noun[0].isupper() else f"{noun}s"


def told(value: object) -> str:
    """An entry of a scenario's summary."""
    if not isinstance(value, dict):
        return str(value)
    return ", ".join(f"{key.replace('_', ' ')} {_part(each)}" for key, each in value.items())


def _part(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{name} as {meaning.replace('_', ' ')}" for name, meaning in value.items()]
    return f"({', '.join(map(str, value))})" if isinstance(value, list) else str(value)


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Terms:
    """A problem's own words for what every run has."""

    agent: str  # with its number, an agent's name
    group: str  # all of them, in full
    objective: str
    unit: str  # of the objective; empty if it has none
    decision: str
    capitals: tuple[str, ...] = ()  # words of its keys that a figure writes in capitals

    @property
    def agents(self) -> str:
        return plural(self.agent)

    def amount(self, objective: float, digits: int) -> str:
        return f"{objective:.{digits}g} {self.unit}".rstrip()


def share(part: float) -> str:
    """Rounded down, so that nearly all is never shown as all."""
    return f"{math.floor(1e3 * part + 1e-9) / 10:g}%"


def slip_for(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a slip of the hand turned into this word. A likeness is not enough: "rzf" is no slip for "zf"."""
    typed = re.sub(r"[\W_]", "", word[:100].lower())
    for choice in choices:
        meant = re.sub(r"[\W_]", "", choice.lower())
        is_one_off = len(meant) > 5 and (typed + meant).isalpha() and abs(len(typed) - len(meant)) <= 1
        is_near = set(typed) == set(meant) or (is_one_off and SequenceMatcher(None, typed, meant).ratio() > 0.82)
        if is_near and typed[:1] == meant[:1]:
            return choice
    return None


def setting(value: object) -> str:
    """A grid's value. In a table of keys, a word stands for itself."""
    if isinstance(value, dict):
        return ", ".join(
            each if isinstance(each, str) and each.isalpha() else f"{key} {each}" for key, each in value.items()
        )
    return ", ".join(map(setting, value)) if isinstance(value, list) else str(value)
