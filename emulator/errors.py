"""The one error that a user's input can cause."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Complaint(str):
    """Text for the command line, with its wording for a caller in Python. Adding text to it keeps both."""

    in_python: str
    is_infeasible: bool  # the input is understood, and has no solution

    def __new__(cls, text: str, in_python: str | None = None, *, is_infeasible: bool = False) -> "Complaint":
        made = super().__new__(cls, text)
        made.in_python, made.is_infeasible = str(text if in_python is None else in_python), is_infeasible
        return made

    @classmethod
    def of(cls, text: str) -> "Complaint":
        return text if isinstance(text, cls) else cls(text)

    def __add__(self, other: str) -> "Complaint":
        more = Complaint.of(other)
        is_infeasible = self.is_infeasible or more.is_infeasible
        return Complaint(f"{self}{more}", self.in_python + more.in_python, is_infeasible=is_infeasible)

    def __radd__(self, other: str) -> "Complaint":
        return Complaint(other).__add__(self)


def option(name: str, value: object) -> Complaint:
    """A flag and its value, which in Python are an argument."""
    return Complaint(f"--{name} {value}", f'{name}="{value}"')


def given_by(flag: str, value: object) -> Complaint:
    """For --set and --import, whose values stand alone in Python."""
    return Complaint(f"--{flag} {value}", str(value))


RESUMES = Complaint("the same command resumes", "the same call resumes")


class InputError(ValueError):
    """Each complaint names the file, the key and the fix."""

    def __init__(self, *complaints: str) -> None:
        self.complaints = tuple(
            Complaint(printable(each), printable(each.in_python), is_infeasible=each.is_infeasible)
            for each in map(Complaint.of, complaints)
        )
        super().__init__("\n".join(self.complaints))

    @property
    def is_infeasible(self) -> bool:
        return any(each.is_infeasible for each in self.complaints)

    def within(self, source: str) -> "InputError":
        return InputError(*(Complaint.of(source) + ": " + complaint for complaint in self.complaints))

    def in_python(self) -> "InputError":
        return InputError(*(Complaint(each.in_python, is_infeasible=each.is_infeasible) for each in self.complaints))


class OwnCodeError(InputError):
    """A user's baseline or metric failed. That stops a sweep, where any other failure only spoils one row."""


def printable(text: str) -> str:
    """Spells out the characters that a terminal would obey."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)
