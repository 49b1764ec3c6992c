"""The page of a run or a solve."""

from pathlib import Path

import tomli_w

from emulator.family import read_scenario
from emulator.results.result import SUCCESSES, BaseResult
from emulator.views.choice import Choice
from emulator.views.page import Section, drawn_for_a_page, notes_section, write_page
from emulator.views.shown import drawings_of, family_of_result, scene_of


def write_run_page(folder: Path, result: BaseResult, kind: str | None = None, choice: Choice | None = None) -> Path:
    family, scene = family_of_result(result), scene_of(result)
    sections = [Section("Summary", scene.headline, rows=family.facts(result)), *notes_section(result.notes)]
    sections += [*drawn_for_a_page(folder, drawings_of(result), kind, choice).values(), *family.tables(scene, result)]
    title, verdict = (
        f"{'Run' if result.transport else 'Solve'} {folder.resolve().name}",
        f"{result.status}: {result.reason}",
    )
    scenario = tomli_w.dumps(read_scenario(str(folder / "scenario.toml"))[0])
    return write_page(folder, title, verdict, result.status in SUCCESSES, sections, scenario)
