"""Programs that were written against `solvers` keep working."""

import inspect
import json
import pkgutil
from dataclasses import replace

import numpy as np
import pytest

from solvers import allocation, recovery
from solvers.backends import Backend
from solvers.interfaces import Coupling
from solvers.links import Links
from solvers.problem import LocalView, Receiver
from tests.helpers import ROOT
from tests.support.instances import paper_problem

RELEASED = json.loads((ROOT / "tests" / "stored" / "solvers-0.2.json").read_text())


@pytest.mark.parametrize("module", RELEASED)
def test_every_name_is_there_and_takes_its_arguments(module):
    for name, parameters in RELEASED[module].items():
        found = pkgutil.resolve_name(f"{module}:{name}")
        # Only `compile_part` can make a Compiled.
        if parameters is not None and name != "Compiled":
            signature = inspect.signature(found)
            signature.bind(**dict.fromkeys(parameters.split()))
            assert list(signature.parameters)[: len(parameters.split())] == parameters.split(), name


def test_a_pair_has_one_matrix_and_a_cell_of_one_has_a_stack():
    problem, posed = paper_problem(0, 2), (np.ones(4), np.zeros(4))
    pair, cell = (Backend("fast").local(Links.of(view)) for view in (problem.view(0), problem.cell_view(0)))
    assert pair.solve(*posed).power == pytest.approx(cell.solve(*posed).power, rel=1e-5)
    assert cell.matrix().shape == (1, *pair.matrix().shape) and pair.matrix().ndim == 2


def test_a_view_built_or_changed_by_hand_stays_of_one_mind():
    view, other = paper_problem(0, 2).view(1), Receiver(9.0, 1.0, 1.0, 1.0, 1.0)
    built = LocalView(1, view.receiver, (0,), view.channels, view.radii, None, view.sources)
    assert (built.served, built.peers, built.edges) == ((1,), (0,), [(0, 0), (1, 0)])
    assert replace(built, receiver=other).own_receivers == (other,)
    assert replace(built.as_cell(), receivers=(other,)).receiver == other


def test_gains_become_powers_in_closed_form():
    """Each needs  p - 0.25 p = 1 + 3."""
    coupling = Coupling.of([Receiver(2.0, 0.0, 1.0, 1.0, 3.0)] * 2, [[0, 1], [1, 0]])
    gains = [(np.array([[2.0, 0.1]]), np.array([[2.5, 0.25]]))] * 2
    assert allocation.allocate(coupling, gains, Backend("fast")).powers == pytest.approx([16 / 3] * 2, rel=1e-6)
    surplus, intake = allocation.link_terms(coupling, gains)
    assert allocation.meet_exactly(coupling, surplus[0], intake[0], np.ones(2))[0] == pytest.approx([16 / 3] * 2)


def test_the_direction_of_a_matrix():
    factor = recovery.factor_of(np.diag([1.0, 4.0 + 0j]), full=False)
    assert np.abs(recovery.directions(factor, 0, 5)) == pytest.approx(np.array([[0, 1]]))
