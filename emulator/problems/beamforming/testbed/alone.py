"""One Tx on a host of its own."""

from functools import partial

import numpy as np

from emulator.errors import InputError
from emulator.family import LoneAgent
from emulator.problems.beamforming.agents.algorithms import (
    WITHOUT_ADMM,
    agent_for,
    check_objective,
    check_outage_method,
    vetting_for,
)
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Omission
from emulator.problems.beamforming.input.cost import require_compiler
from emulator.problems.beamforming.judging import notes
from emulator.problems.beamforming.result import goal_of
from emulator.problems.beamforming.testbed.split import TxFile
from solvers.backends import Backend, load_solvers
from solvers.links import Links
from solvers.objectives.base import Objective

_UNCERTIFIED = "A Tx alone cannot run the certificate, and a scenario's [network] and faults do not apply to it."
_FIGURES = ("beam_re", "beam_im", "split_ratio", "power_mw", "total_power_mw", "beams_re", "beams_im", "split_ratios")


def lone_transmitter(own: TxFile) -> LoneAgent:
    view, settings = own.view, own.settings
    require_compiler()
    check_outage_method(own.scenario.agents.algorithm, settings)
    check_objective(own.scenario.agents.algorithm, view.objective)
    load_solvers(settings.solver)
    links = Links.of(view)
    if links.saturated:
        raise InputError("system.harvest_target: this Tx's harvester saturates below it, which is infeasible; lower it")
    if links.swallowed:
        raise InputError("channel: this Tx's own channel lies within its error, which is infeasible; lower the error")
    name = own.scenario.agents.algorithm
    if name in WITHOUT_ADMM:
        shapes: dict[int, tuple[int, ...]] = dict.fromkeys(view.peers, ())
    else:
        algorithm = settings.algorithm(view, Backend(settings.solver).local(links))
        shapes = {peer: np.shape(algorithm.message(peer)) for peer in algorithm.peers}
    return LoneAgent(
        index=view.index,
        run=own.run,
        scenario=own.scenario,
        settings=settings,
        table_shapes=shapes,
        vetting=vetting_for(name, view, settings),
        agent=partial(agent_for, name, view),
        describe=partial(_describe, view.objective),
    )


def _describe(objective: Objective, commit: Committed | None) -> tuple[str | None, list[str], dict[str, object]]:
    if commit is None:
        return None, [_UNCERTIFIED], dict.fromkeys(_FIGURES)
    decision, beam = commit.decision, commit.beam
    is_accounted_for = decision.confirmed or Omission.DEADLINE in decision.omissions
    doubt = (
        None
        if is_accounted_for
        else "Its group committed this design, but could not confirm that it is near the optimum."
    )
    figures = beam.real.tolist(), beam.imag.tolist(), commit.split_ratio, commit.objective, decision.power
    of_all = commit.beams.real.tolist(), commit.beams.imag.tolist(), commit.split_ratios.tolist()
    told = dict(zip(_FIGURES, (*figures, *of_all), strict=True))
    if (energy := commit.energy_beams) is not None:
        told |= {"energy_beams_re": energy.real.tolist(), "energy_beams_im": energy.imag.tolist()}
    if decision.gain is not None:
        told["objective"] = float(goal_of(objective).shown(decision.gain))
    return doubt, [_UNCERTIFIED, *notes.of_decisions([decision])], told
