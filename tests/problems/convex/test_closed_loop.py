"""Last iterates, deadlines and warm starts."""

import cvxpy as cp
import numpy as np
import pytest

import emulator
from emulator import Part
from emulator.problems.convex.examples import dispatch
from solvers.convex import compiling
from tests.support import platoon

LOSSY = platoon.NETWORK


@pytest.fixture
def areas():
    return dispatch(np.random.default_rng(0), 3, 4)


@pytest.mark.parametrize(
    ("keys", "status"),
    [
        ({"stop.deadline": "150 ms"}, "stopped"),
        ({"stop.max_time": "150 ms"}, "not_converged"),
        ({"stop.max_iterations": 5}, "not_converged"),
    ],
)
def test_a_run_that_is_cut_short_gives_its_last_iterates(areas, keys, status, tmp_path):
    result = emulator.coordinate(areas, LOSSY | keys, out=tmp_path / "run")
    assert result.status == status and (result.objective is None) == (status != "stopped")
    assert result.time_s == 0.15 or "stop.max_iterations" in keys
    for part, values in zip(areas, result.values, strict=True):
        part.problem.variables()[0].value = values["output"]
    imbalance = np.linalg.norm(sum(part.balances["power"].value for part in areas))
    assert result.mismatch == pytest.approx(imbalance) == result.trace["disagreement"][-1]
    assert result.trace["objective"][-1] == pytest.approx(sum(part.problem.objective.value for part in areas))
    stored = emulator.load_result(tmp_path / "run")
    assert stored.to_json() == result.to_json() and list(stored.trace) == list(result.trace)


def test_a_deadline_before_any_solve(areas):
    result = emulator.coordinate(areas, {"stop.deadline": "1 us"})
    assert (result.status, result.values, result.objective) == ("stopped", [], None)


def test_a_start_at_the_optimum_needs_few_solves(areas, tmp_path):
    cold = emulator.coordinate(areas, LOSSY, out=tmp_path / "run")
    warm, again = (emulator.coordinate(areas, LOSSY, start=cold) for _ in range(2))
    assert warm.status == "converged" and warm.iterations < cold.iterations / 3 and not warm.notes
    assert warm.to_json() == again.to_json()
    stored = emulator.coordinate(areas, LOSSY, start=emulator.load_result(tmp_path / "run"))
    assert stored.status == "converged" and "only its shared values and prices" in stored.notes[0]


def test_a_start_that_does_not_fit_is_refused(areas):
    x = cp.Variable()
    other = emulator.coordinate([Part(cp.Problem(cp.Minimize(x**2)), {"x": x})] * 2)
    longer = emulator.solve(emulator.build(parts=dispatch(np.random.default_rng(0), 3, 5)))
    for start, words in (
        (other, "no values or prices"),
        (longer, "of the shape \\(4,\\)"),
        ({}, "expected the result"),
    ):
        with pytest.raises(emulator.InputError, match=f"start: .*{words}"):
            emulator.coordinate(areas, start=start)


def test_parts_are_compiled_once_while_only_parameters_change(monkeypatch):
    made, make = [], compiling.Compiler.__init__
    monkeypatch.setattr(compiling.Compiler, "__init__", lambda *given: made.append(1) or make(*given))
    x, wish, offset = cp.Variable(name="x"), cp.Parameter(), np.zeros(())
    parts = [Part(cp.Problem(cp.Minimize(cp.square(x - k * wish) + wish)), {"x": x}) for k in (1, 3)]
    for wish.value in (1.0, -2.0):
        result = emulator.coordinate(parts)
        assert (result.shared["x"], result.objective) == pytest.approx(
            (2 * wish.value, 2 * wish.value**2 + 2 * wish.value), rel=1e-4
        )
    assert len(made) == 2
    parts[1].shared["x"] = offset
    for offset[...] in (4.0, 5.0):
        assert emulator.coordinate(parts).shared["x"] == pytest.approx(offset, rel=1e-4)


def test_a_platoon_keeps_its_sampling_time_and_drives_as_a_central_one():
    _, best, _ = platoon.drive(platoon.centrally, 0, 3, 8)
    results, cost, nearest = platoon.drive(platoon.by_the_deadline, 0, 3, 8)
    assert max(each.time_s for each in results) <= 0.2 and nearest > 5 and cost == pytest.approx(best, rel=0.02)
    assert np.median([each.gap for each in results]) < 1e-2
