"""The one error that a user's input can cause."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Each complaint names the file, the key and the fix."""

    def __init__(self, *complaints: str) -> None:
        self.complaints = tuple(map(printable, complaints))
        super().__init__("\n".join(self.complaints))

    def within(self, source: str) -> "InputError":
        return InputError(*(f"{source}: {complaint}" for complaint in self.complaints))


def printable(text: str) -> str:
    """Spells out the characters that a terminal would obey."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)
