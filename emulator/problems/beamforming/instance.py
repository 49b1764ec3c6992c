"""What a beamforming scenario holds once it is concrete. It is all that judging needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

from emulator.family import Setup
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.problems.beamforming.input.channel_file import Assumed
from emulator.problems.beamforming.input.cost import reference_seconds
from emulator.problems.beamforming.input.geometry import Layout
from emulator.problems.beamforming.input.keys import BeamformingScenario
from emulator.problems.beamforming.input.world import World
from emulator.wording import Terms
from solvers.base import Floats
from solvers.central import affords_every_link
from solvers.posing import posed
from solvers.problem import Problem

_LONGEST_REFERENCE = 5.0  # seconds


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Instance(Setup):
    terms: ClassVar[Terms] = Terms("Tx", "transmitters", "power", "mW", "design", ("sinr",))

    scenario: BeamformingScenario
    problem: Problem
    settings: tuple[TxSettings, ...]
    file_notes: tuple[str, ...] = ()
    assumed: Assumed | None = None  # of a channel file
    layout: Layout | None = None
    variances: Floats | None = None  # of Gaussian errors
    world: World | None = None  # where it tracks
    made_for: "Mapping[str, Instance]" = field(default_factory=dict)  # what each such baseline assumes

    @property
    def posed(self) -> Problem:
        """What the solvers and the Tx work on."""
        return posed(self.problem)

    @cached_property
    def skips_reference(self) -> bool:
        """Whether a run does without one that would take far longer than itself, since the Tx prove their own bound."""
        algorithm, posed = self.scenario.agents.algorithm, self.posed
        if self.scenario.reference.solver == "none" or posed.objective.is_maximised:
            return False
        if posed.far is not None and not affords_every_link(posed):
            return True
        proves = algorithm == "prices" or (algorithm != "gather" and posed.far is not None)
        is_optional = proves and self.scenario.reference.solver == "auto"
        return is_optional and reference_seconds(replace(posed, far=None)) > _LONGEST_REFERENCE
