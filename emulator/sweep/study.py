"""What a sweep is to compute. Row n is realization n // points at the grid point n % points."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from emulator import limits
from emulator.cost import Cost
from emulator.errors import Complaint, InputError, given_by
from emulator.extensions import Kind, check_options, find, has_own_code, imports_for, require_unchanged
from emulator.family import Family, Setup, SweepColumns, family_of, from_scenario, from_table, validate
from emulator.memo import Memo
from emulator.own_code.watching import Watch
from emulator.scenario.inputs import Inputs, with_files_renamed
from emulator.scenario.loading import apply_overrides, read_table
from emulator.scenario.notes import solve_notes
from emulator.scenario.released import format_of_its_sweep, lies_in_a_run
from emulator.scenario.schema import Scenario, Sweep, values_of
from emulator.sweep.code import OwnCode, digest_of_pieces, label, pieces_of
from emulator.wording import setting

FORMAT = 4
_MOST_POINTS_KEPT = 64
_OF_A_MEDIUM = {
    "messages.airtime_s": "time on the air (s)",
    "messages.collisions": "frames that collided",
    "messages.frames": "frames",
    "messages.dropped.collision": "messages lost to collisions",
}
_UNKNOWN_COST = Cost(0, 0)


@dataclass(frozen=True)
class Study:
    table: dict[str, Any]  # a scenario with its [sweep]
    folder: Path  # where its files are
    renamed: Mapping[str, str] = field(default_factory=dict)
    format: int = FORMAT  # keys that are left out mean what they did in it
    code: Mapping[str, str] = field(default_factory=dict)  # the digest of each piece of a user's code
    notes: tuple[str, ...] = ()  # of its grid points, once `surveyed`
    row_cost: Cost = _UNKNOWN_COST
    imports: tuple[Path, ...] = ()  # that a worker must import first
    own: OwnCode = field(default_factory=OwnCode)

    @property
    def family(self) -> Family:
        return family_of(self.table)

    @cached_property
    def sweep(self) -> Sweep:
        return Sweep.model_validate(self.table["sweep"])

    @cached_property
    def columns(self) -> SweepColumns:
        columns, own = self.family.sweep_columns(self.values_of, self.format), self.own_metrics
        fields, extras = (*columns.fields, *own), (*columns.extras, *own)
        columns = replace(columns, fields=fields, extras=extras, names={**columns.names, **own})
        if not self.values_of("network.medium"):
            return columns
        fields, names, drawn = (*fields, *_OF_A_MEDIUM), {**columns.names, **_OF_A_MEDIUM}, tuple(_OF_A_MEDIUM)[:2]
        return replace(columns, fields=fields, metrics=(*columns.metrics, *drawn), names=names, optional=drawn)

    @property
    def own_metrics(self) -> dict[str, str]:
        """Their names, by their columns."""
        return {f"metrics.{name}": name for name in self.sweep.metrics or ()}

    def values_of(self, key: str) -> list[Any]:
        return values_of(key, self.table, self.sweep.grid)

    @cached_property
    def points(self) -> list[tuple[object, ...]]:
        return list(itertools.product(*self.sweep.grid.values()))

    @property
    def rows(self) -> int:
        return len(self.points) * self.sweep.realizations

    def identity(self) -> str:
        """Equal for two studies of which one extends the other."""
        written = validate(self.table).as_written()
        del written["sweep"]["realizations"]
        self.family.sweep_identity(written, self.format)
        text = json.dumps(written, default=str)
        # The grid still calls its files by the names that they were given.
        named = {name: content for name, content in self.renamed.items() if json.dumps(name) in text}
        return json.dumps([text, sorted(set(self.renamed.values())), sorted(named.items())])

    def seed_of(self, realization: int) -> int:
        """Every grid point of a realization has the same seed, and so the same problem."""
        return int(self.table["seed"] + realization)

    def described(self, row: int) -> str:
        realization, point = divmod(row, len(self.points))
        return ", ".join(filter(None, (self._grid_at(point), f"seed {self.seed_of(realization)}")))

    def _grid_at(self, point: int) -> str:
        return ", ".join(f"{key} = {each}" for key, each in zip(self.sweep.grid, self.points[point], strict=True))[:200]

    def setup(self, row: int, inputs: Inputs | None = None) -> Setup:
        realization, point = divmod(row, len(self.points))
        seed, first = self.seed_of(realization), self._scenarios.get(point)
        if first and seed < limits.SEEDS:
            scenario = first.model_copy(update={"seed": seed})
        else:
            scenario = self._validated(realization, point)
        # A user's code might change the options that it is given.
        if first is None and not (self.code or self.sweep.axis) and point < _MOST_POINTS_KEPT:
            self._scenarios[point] = scenario
        return from_scenario(scenario, inputs or Inputs(self.folder, self.renamed, memo=self._memo))

    @cached_property
    def _memo(self) -> Memo:
        return Memo(is_on=True)

    @property
    def may_run_own_code(self) -> bool:
        return bool(self.code or self.imports)

    @cached_property
    def _scenarios(self) -> dict[int, Scenario]:
        """Of the grid points met so far. Their rows differ in the seed alone."""
        return {}

    def _validated(self, realization: int, point: int) -> Scenario:
        table = apply_overrides({}, {key: value for key, value in self.table.items() if key != "sweep"})
        overrides = dict(zip(self.sweep.grid, self.points[point], strict=True))
        overrides["seed"] = self.seed_of(realization)
        if self.sweep.axis:
            overrides[f"channel.select.{self.sweep.axis}"] = realization
        apply_overrides(table, overrides)
        return validate(self.family.as_released(table, self.format))

    def surveyed(self, inputs: Inputs | None = None) -> "Study":
        """Builds every grid point once, so that a mistake shows before any work is done. Raises InputError."""
        notes: dict[str, set[int]] = {}
        extensions: set[tuple[Kind, str]] = set()
        costs, watch = [], Watch()
        for name in self.own_metrics.values():
            check_options(
                find("metric", name, "sweep.metrics"), 2, (), f'sweep.metrics "{name}" gets a setup and a result'
            )
            extensions.add(("metric", name))
        for row in range(len(self.points)):
            try:
                with watch.watching() if has_own_code() else nullcontext():
                    setup = self.setup(row, inputs)
                costs.append(setup.cost(self.sweep.mode))
            except InputError as error:
                raise (error.within(f"sweep.grid at {self._grid_at(row)}") if self.sweep.grid else error) from None
            if self.sweep.mode == "solve" and setup.scenario.reference.solver == "none":
                raise InputError('reference.solver: sweep.mode = "solve" needs one; use "auto"')
            given = setup.given or setup.scenario
            ignored = solve_notes(given, setup.plan, setup.terms.agents) if self.sweep.mode == "solve" else ()
            for note in (*setup.notes, *ignored):
                notes.setdefault(note, set()).add(row)
            extensions.update(setup.extensions)
        cost = Cost(max(each.memory_bytes for each in costs), sum(each.seconds for each in costs) / len(costs))
        placed = tuple(self._where(points) + note for note, points in notes.items())
        return replace(self, notes=placed, row_cost=cost)._with_code(sorted(extensions), watch.read)

    def _where(self, points: set[int]) -> str:
        """What goes before a note that holds only at these grid points."""
        if len(points) == len(self.points):
            return ""
        for place, key in enumerate(self.sweep.grid):
            values = dict.fromkeys(setting(self.points[point][place]) for point in sorted(points))
            if len(values) <= 3 and sum(setting(point[place]) in values for point in self.points) == len(points):
                return f"Where {key} is {' or '.join(values)[:200]}: "
        return f"At {len(points)} of the {len(self.points)} grid points: "

    def _with_code(self, used: list[tuple[Kind, str]], read: dict[Path, str]) -> "Study":
        imports = imports_for(used)
        require_unchanged(imports)
        pieces = {label(*each): pieces_of(*each) for each in used}
        modules = {path: digest for each in imports.values() for path, digest in each.code.items()}
        read = read | {path: digest for each in imports.values() for path, digest in each.read.items()}
        own = OwnCode(
            {name: digest for each in pieces.values() for name, digest in each.items()},
            modules,
            {path: digest for path, digest in read.items() if path not in modules},
        )
        code = {name: digest_of_pieces(each) for name, each in pieces.items()}
        return replace(self, code=code, imports=tuple(imports), own=own)


def plan_study(name: str, overrides: Mapping[str, object]) -> tuple[Study, dict[str, Path]]:
    """The study with its files named by their content, and the file for each of those names."""
    try:
        table, folder = read_table(name)
        if lies_in_a_run(Path(name)):
            family_of(table).as_released(table, 1)
        return plan_table(table, folder, overrides, min(format_of_its_sweep(Path(name)) or FORMAT, FORMAT))
    except InputError as error:
        raise error.within(name) from None


def plan_table(
    table: dict[str, Any], folder: Path, overrides: Mapping[str, object], folder_format: int = FORMAT
) -> tuple[Study, dict[str, Path]]:
    table = validate(apply_overrides({"sweep": {}} | table, overrides)).as_written()
    if table["reference"]["solver"] == "auto":
        table["reference"]["solver"] = "fast"
    study, inputs = Study(table, folder, format=folder_format), Inputs(folder, memo=Memo(is_on=True))
    _check(study, overrides, inputs)
    study = study.surveyed(inputs)
    renamed = {written: _content_name(found) for written, found in inputs.paths.items()}
    sources = {renamed[written]: found for written, found in inputs.paths.items()}
    return replace(study, table=with_files_renamed(table, renamed), renamed=renamed), sources


def _check(study: Study, overrides: Mapping[str, object], inputs: Inputs) -> None:
    sweep = study.sweep
    points = math.prod(map(len, sweep.grid.values()))
    if points > limits.GRID_POINTS or points * sweep.realizations > limits.SWEEP_ROWS:
        raise InputError(
            f"sweep.grid: {points} points times {sweep.realizations} realizations are past the limits of "
            f"{limits.GRID_POINTS} points and {limits.SWEEP_ROWS} rows; split the study"
        )
    for key in overrides.keys() & sweep.grid.keys():
        raise InputError(
            given_by("set", key)
            + ": the grid sweeps this key; "
            + Complaint(f'use --set "sweep.grid.{key}=[...]"', f'set "sweep.grid.{key}"')
        )
    if sweep.axis:
        from_table(study.table, None, inputs)
        try:
            study.setup(study.rows - 1, inputs)
        except InputError as error:
            raise error.within(f"sweep.realizations = {sweep.realizations}") from None


def _content_name(path: Path) -> str:
    with path.open("rb") as file:
        return f"input-{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
