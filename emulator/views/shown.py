"""A result that shows and plots itself."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from emulator.errors import InputError
from emulator.family import Family, Scene, family_named, family_of, read_scenario
from emulator.results.result import BaseResult
from emulator.results.stored import read_numbers
from emulator.views.choice import Choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from emulator.views.drawing import Drawing
    from emulator.views.page import Section


class ShownFamily(Family):
    @abstractmethod
    def facts(self, result: Any) -> list[tuple[str, str]]:
        """The lines of the summary."""

    @abstractmethod
    def details(self, setup: Any, result: Any) -> "list[RenderableType]":
        """What follows them."""

    @abstractmethod
    def stored_scene(self, table: dict[str, Any], folder: Path, result: Any) -> Scene:
        """From a folder of results, without any of a user's code."""

    @abstractmethod
    def tables(self, scene: Scene | None, result: Any) -> "list[Section]":
        """Its own, for a page or a notebook's cell."""

    def drawings(self, scene: Scene, result: Any) -> "dict[str, Drawing]":
        """Its own figures, by name. A family may take further keywords."""
        return {}


class ShownResult(BaseResult, kw_only=True, eq=False):
    def plot(
        self, kind: str | None = None, *, ax: "Axes | Sequence[Axes] | None" = None, size: str = "page", **options: Any
    ) -> "Figure":
        """The figure of that name, or the first that it has. `size` is "page" or "column".

        The `options` are `curves`, `names` and `panels`, and `tx` for the beam patterns.
        """
        from emulator.views.drawing import plot

        own = {"tx": options.pop("tx")} if "tx" in options else {}
        return plot(drawings_of(self, **own), kind, ax, size, Choice.of(**options))

    def _repr_html_(self) -> str:
        from emulator.views.page import Section, fragment, notes_section

        family = family_of_result(self)
        tables = family.tables(self.origin if isinstance(self.origin, Scene) else None, self)
        sections = [Section("", rows=family.facts(self)), *tables, *notes_section(self.notes)]
        return fragment(f"{self.status}: {self.reason}", sections)


def family_of_result(result: BaseResult) -> ShownFamily:
    return cast(ShownFamily, family_named(getattr(result, "family", None)))


def drawings_of(result: BaseResult, **options: Any) -> "dict[str, Drawing]":
    from emulator.views.run_figures import of_run

    family, scene = family_of_result(result), scene_of(result)
    found = (of_run(scene, family.terms, result) if result.transport else {}) | family.drawings(
        scene, result, **options
    )
    return dict(sorted(found.items(), key=lambda each: each[0] != "tracking"))


def scene_of(result: BaseResult) -> Scene:
    """That of a stored result is built from its folder when it is first needed."""
    if isinstance(folder := result.origin, Path):
        path = folder / "scenario.toml"
        try:
            table, _ = read_scenario(str(path))
            if family_of(table) is not family_of_result(result):
                raise InputError("it and result.json do not belong together; run it again")
            scene = family_of_result(result).stored_scene(table, folder, result)
        except InputError as error:
            raise error.within(str(path)) from None
        result.origin = scene._replace(links=read_numbers(folder / "links.csv", 4) if result.transport else None)
    found: Scene = result.origin
    return found
