"""Which variable of a file holds the channels."""

import math
import re
from dataclasses import dataclass

from emulator.errors import InputError
from emulator.formats.arrays.parts import are_parts, find_parts
from emulator.formats.arrays.variables import ONLY, Contents, Variable
from emulator.formats.table import words
from emulator.formats.wording import passed_over
from emulator.problems.beamforming.input.keys import Channel

_CHANNEL_WORDS = re.compile(r"h+|ch|chan|channels?|csi|cfr|coeffs?")


@dataclass(frozen=True)
class Choice:
    names: tuple[str, ...]  # one variable, or a real and an imaginary part
    variable: Variable

    @property
    def name(self) -> str:
        return " + 1j * ".join(name[:60] for name in self.names)

    @property
    def is_named_as_channel(self) -> bool:
        """With parts, by what is left of the name without "r" or "real"."""
        name = re.sub(r"(?i)real|re|r$", " ", self.names[0]) if len(self.names) > 1 else self.names[0]
        return any(map(_CHANNEL_WORDS.fullmatch, words(name)))


def holdings(keys: Channel, contents: Contents) -> str:
    return f"{keys.file} holds {contents.describe()}"


def choose_variable(keys: Channel, contents: Contents, axes: list[str], is_paired: bool) -> tuple[Choice, list[str]]:
    """The one that is named, or the only one that can be the channels; and notes on the rest."""
    variables = {name: variable for name, variable in contents.variables.items() if name != keys.error_shape}
    parts = find_parts(variables)
    if keys.variable is not None and list(variables) != [ONLY]:
        choice = _named(keys, contents)
    else:
        choice = _only_candidate(keys, contents, axes, _candidates(variables, parts), is_paired)
    if not choice.variable.load:
        raise _no_array(keys, contents)
    if keys.axes is None:
        _check_for_taps(keys, contents, choice)
    others = passed_over("variable", (name for name in variables if name not in choice.names))
    notes = [f"{choice.name} was taken as the channels, and {note}" for note in others]
    if len(choice.names) > 1 and not notes:
        notes.append(f"{choice.name} was taken as the channels")
    for real, imaginary in parts.items():
        if choice.names in ((real,), (imaginary,)):
            notes.append(
                f"{choice.name} was used alone, though it looks like one part of a complex array; "
                f'channel.variable = ["{real[:60]}", "{imaginary[:60]}"] joins the two'
            )
    return choice, notes


def _check_for_taps(keys: Channel, contents: Contents, choice: Choice) -> None:
    shape = choice.variable.shape
    is_vector = math.prod(shape) == max(shape, default=0) > 1
    for name, variable in contents.variables.items():
        if is_vector and variable.shape == shape and {"delay", "delays", "tau"} & set(words(name)):
            raise InputError(
                f"channel.file: {keys.file}: {choice.name} stands beside {name[:60]}, so it holds the taps of one link "
                "and no antennas; save each link's sum of taps, or its frequency response, as rx x tx x antenna"
            )


def _named(keys: Channel, contents: Contents) -> Choice:
    names = (keys.variable,) if isinstance(keys.variable, str) else tuple(keys.variable or ())
    for name in names:
        if name not in contents.variables:
            raise InputError(f'channel.variable: there is no "{name[:60]}"; {holdings(keys, contents)}')
    found = [contents.variables[name] for name in names]
    if len(found) == 1:
        return Choice(names, found[0])
    if not are_parts(*found):
        raise InputError(
            f"channel.variable: a real and an imaginary part are two real arrays of one shape, but "
            f"{holdings(keys, contents)}; name two such, or one complex array"
        )
    return Choice(names, Variable.of_parts(*found))


def _candidates(variables: dict[str, Variable], parts: dict[str, str]) -> list[Choice]:
    """Never a real array while a complex one is there, even one that cannot be loaded."""
    found = [Choice(pair, Variable.of_parts(*(variables[name] for name in pair))) for pair in parts.items()]
    found += [Choice((name,), each) for name, each in variables.items() if each.kind in ("i", "u", "f", "c")]
    arrays = [each for each in found if math.prod(each.variable.shape) > 1] or found
    return [each for each in arrays if each.variable.is_complex] or arrays


def _only_candidate(
    keys: Channel, contents: Contents, axes: list[str], candidates: list[Choice], is_paired: bool
) -> Choice:
    if not any(each.variable.load for each in candidates):
        raise _no_array(keys, contents)
    if len(candidates) == 1 and not _is_overshadowed(keys, contents, candidates[0]):
        return candidates[0]
    fitting = [each for each in candidates if _fits(each.variable, axes, is_paired and not keys.select)]
    if len(fitting) == 1 < len(candidates) and not any(
        _is_rival(each, fitting[0]) for each in candidates if each is not fitting[0]
    ):
        return fitting[0]
    pairs = [list(each.names) for each in candidates if len(each.names) > 1]
    joined = f", or two parts as in {pairs[0]}".replace("'", '"') if pairs else ""
    in_order = "" if keys.axes else ", and its axes in channel.axes unless they are rx, tx, antenna"
    raise InputError(f"channel.variable: {holdings(keys, contents)}; name the one with the channels{joined}{in_order}")


def _is_overshadowed(keys: Channel, contents: Contents, only: Choice) -> bool:
    """Whether another variable, such as a real one, is named as the channels while the only candidate is not."""
    others = [name for name in contents.variables if name not in (*only.names, keys.error_shape)]
    arrays = [Choice((name,), contents.variables[name]) for name in others if len(contents.variables[name].shape) > 1]
    return not only.is_named_as_channel and any(
        each.is_named_as_channel and math.prod(each.variable.shape) > 1 for each in arrays
    )


def _fits(variable: Variable, axes: list[str], must_be_square: bool) -> bool:
    lengths = dict(zip(axes, variable.shape, strict=False))
    is_square = not must_be_square or lengths.get("tx") in (None, lengths.get("rx"))
    return bool(variable.load) and len(variable.shape) == len(axes) and is_square


def _is_rival(other: Choice, fitting: Choice) -> bool:
    """Whether `other` could as well be the channels, under other axes."""
    if other.is_named_as_channel != fitting.is_named_as_channel:
        return other.is_named_as_channel
    return len(other.variable.shape) >= len(fitting.variable.shape)


def _no_array(keys: Channel, contents: Contents) -> InputError:
    return InputError(
        f"channel.file: {holdings(keys, contents)}; save the channels as one plain numeric array, rx x tx x antenna"
    )
