"""The beams on the air at every step, held against the true channels and against their own estimates."""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from emulator.problems.beamforming.agents.on_air import Aired
from emulator.problems.beamforming.input.world import World
from emulator.runtime.engine import Crashed
from solvers.base import Floats
from solvers.certificate import ALLOWED_SHORTFALL, certify
from solvers.problem import Design, Problem
from solvers.sampling import achieved


class Record:
    """A Service. Its tables are step x receiver. A Tx is silent before its first beams, and while it is down."""

    def __init__(self, problem: Problem, world: World) -> None:
        self.duration, self.steps, self.fits = world.duration, 0, 0
        shape = world.steps, len(problem.receivers)
        self.sinr, self.harvest, self.split_ratios, self._powers = *np.zeros((3, *shape)), np.zeros(world.steps)
        self._served, self.certified, self.is_down = np.zeros((3, *shape), dtype=bool)
        self.beams = np.zeros((*shape, problem.antennas), dtype=complex)
        self._world, self._rows = world, [np.flatnonzero(problem.owners == tx) for tx in range(problem.pairs)]
        self._targets = (1 - ALLOWED_SHORTFALL) * np.array([(rx.sinr, rx.harvest) for rx in problem.receivers]).T
        self._believed = replace(problem, channels=problem.channels.copy(), radii=problem.radii.copy(), far=None)
        self._on_air = Design(np.zeros((shape[1], problem.antennas), dtype=complex), np.zeros(shape[1]))
        self._until, self._down = np.full(problem.pairs, inf), np.zeros(shape[1], dtype=bool)
        self._certified: NDArray[np.bool_] | None = None

    @property
    def served(self) -> NDArray[np.bool_]:
        return self._served[: self.steps]

    @property
    def powers(self) -> Floats:
        return self._powers[: self.steps]

    def note(self, time: float, agent: int, event: object) -> None:
        if isinstance(event, Aired):
            self.advance(time)
            estimate, rows = self._world.sensors[agent].estimate(event.estimate), self._rows[agent]
            self._believed.channels[:, agent], self._believed.radii[:, agent] = estimate.channels, estimate.radii
            self._on_air.beams[rows], self._on_air.split_ratios[rows] = event.beams, event.split_ratios
            self._until[agent], self._down[rows], self._certified, self.fits = event.until, False, None, self.fits + 1
        elif isinstance(event, Crashed):
            self.advance(time)
            self._silence(agent)
            self._down[self._rows[agent]] = True

    def advance(self, time: float) -> None:
        world = self._world
        for step in range(self.steps, min(world.steps_before(time), world.steps)):
            if self._until.min() <= step * world.time_step:
                for tx in np.flatnonzero(self._until <= step * world.time_step).tolist():
                    self._silence(tx)
            design = self._on_air
            if self._certified is None:
                worst = certify(self._believed, design)
                self._certified = self._meets(worst.worst_sinr, worst.worst_harvest)
            self.sinr[step], self.harvest[step] = found = achieved(self._believed, world.channels_at(step), design)
            self._served[step], self.certified[step], self.is_down[step] = (
                self._meets(*found),
                self._certified,
                self._down,
            )
            self._powers[step], self.split_ratios[step], self.steps = design.power, design.split_ratios, step + 1
            self.beams[step] = design.beams

    def _meets(self, sinr: Floats, harvest: Floats) -> NDArray[np.bool_]:
        return np.asarray((sinr >= self._targets[0]) & (harvest >= self._targets[1]))

    def _silence(self, tx: int) -> None:
        self._on_air.beams[self._rows[tx]], self._until[tx], self._certified = 0, inf, None
