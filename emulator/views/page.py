"""One self-contained HTML page: no script, no network, and every value escaped."""

import base64
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, Template

from emulator.views.choice import Choice

if TYPE_CHECKING:
    from emulator.views.drawing import Drawing

PAGE = "report.html"


@dataclass(frozen=True)
class Section:
    heading: str
    note: str = ""
    picture: str = ""
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    items: Sequence[str] = ()


def notes_section(notes: Sequence[str]) -> list[Section]:
    return [Section("Notes", items=notes)] if notes else []


def drawn(folder: Path, name: str, drawing: "Drawing") -> Section:
    """Saves the figure under figures/."""
    from emulator.views.drawing import save

    (folder / "figures").mkdir(exist_ok=True)
    picture = base64.b64encode(save(drawing, folder / "figures", name).read_bytes()).decode()
    return Section(drawing.heading, drawing.note, picture)


def drawn_for_a_page(
    folder: Path, drawings: "Mapping[str, Drawing]", kind: str | None, choice: Choice | None
) -> dict[str, Section]:
    """The routine ones. One that the user has asked for comes first."""
    from emulator.views.drawing import chosen

    wanted = dict([chosen(drawings, kind, choice or Choice())] if kind or choice not in (None, Choice()) else [])
    others = {name: each for name, each in drawings.items() if each.is_routine and name not in wanted}
    return {name: drawn(folder, name, each) for name, each in (wanted | others).items()}


def fragment(verdict: str, sections: Sequence[Section]) -> str:
    """For a notebook's cell."""
    return _template("cell.html.j2").render(verdict=verdict, sections=sections)


def _template(name: str) -> Template:
    source = Path(__file__).with_name(name).read_text(encoding="utf-8")
    return Environment(autoescape=True, trim_blocks=True).from_string(source)


def write_page(folder: Path, title: str, verdict: str, good: bool, sections: Sequence[Section], scenario: str) -> Path:
    template = _template("page.html.j2")
    page = template.render(title=title, verdict=verdict, good=good, sections=sections, scenario=scenario)
    partial = folder / f".{PAGE}"
    partial.write_text(page, encoding="utf-8", errors="replace")
    os.replace(partial, folder / PAGE)
    return folder / PAGE
