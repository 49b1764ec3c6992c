"""What a sweep's report asks of a problem family."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

from emulator.views.shown import ShownFamily

if TYPE_CHECKING:
    from emulator.sweep.curves import Quantity
    from emulator.sweep.statistics import Summary
    from emulator.views.drawing import Drawing


class SweptFamily(ShownFamily):
    @abstractmethod
    def sweep_drawings(self, folder: Path, summary: "Summary") -> "dict[str, Drawing]": ...

    def compared(self, summary: "Summary") -> "dict[str, Quantity]":
        """The metrics that several schemes have, by name."""
        return {}
