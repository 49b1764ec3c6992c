"""What one row keeps for the next must not change it."""

from dataclasses import replace
from pathlib import Path

import pytest

import emulator
from emulator.problems.beamforming.judging import comparisons
from emulator.sweep import rows
from emulator.sweep.study import plan_table

GRID = {
    "channel.error_radius": [0.05, 0.1],
    "system.sinr_target": ["0 dB", "3 dB"],
    "system.max_power": ["1000 mW", "0.3 mW"],
    "channel.convention": ["hermitian", "transpose"],
}


def test_a_row_is_the_same_whatever_was_computed_before_it(monkeypatch):
    table = {"design": {"non_robust": True}, "sweep": {"mode": "solve", "realizations": 2, "grid": GRID}}
    study, solved, find = plan_table(table, Path(), {})[0], [], comparisons.find_reference
    monkeypatch.setattr(comparisons, "find_reference", lambda *given: solved.append(given) or find(*given))
    together = rows.compute(study, range(study.rows))[0].splitlines(keepends=True)
    assert len(solved) == study.rows // 2
    for row, line in enumerate(together):
        assert rows._batch(replace(study), range(row, row + 1)) == line


def test_changing_a_result_leaves_the_next_one_alone():
    setup = emulator.build({"design.non_robust": True, "reference.solver": "fast"})
    first = emulator.solve(setup).non_robust
    before = first.beams_re.copy(), first.split_ratios.copy()
    first.beams_re[:], first.split_ratios[:] = 0, 0
    second = emulator.solve(setup).non_robust
    assert (second.beams_re == before[0]).all() and (second.split_ratios == before[1]).all()


def test_a_network_is_built_anew_where_the_coupling_differs():
    keys = {"channel": {"model": "geometric", "far_links": "absent"}, "network": {"topology": "interference"}}
    study, _ = plan_table(keys | {"system": {"pairs": 9}, "sweep": {"realizations": 8}}, Path(), {})
    graphs = [frozenset(study.setup(row).plan.links) for row in range(8)]
    assert len(set(graphs)) > 1 and graphs == [frozenset(replace(study).setup(row).plan.links) for row in range(8)]


def test_matrices_of_rank_one_need_no_power_control_and_lose_nothing(monkeypatch):
    setup = emulator.build({"system.pairs": 4, "reference.solver": "fast"})
    with monkeypatch.context() as patch:
        patch.setattr("solvers.design.search.allocate", None)
        direct = emulator.solve(setup).design
    monkeypatch.setattr("solvers.design.search._AT_THE_BOUND", -1.0)
    assert direct.power_mw == pytest.approx(emulator.solve(setup).design.power_mw, rel=1e-7)


@pytest.mark.parametrize("mode", ["solve", "run"])
def test_a_row_holds_what_the_full_result_does(mode):
    study, _ = plan_table({"design": {"non_robust": True}, "sweep": {"mode": mode, "realizations": 3}}, Path(), {})
    names = rows._fields(study)
    for row, line in enumerate(rows.compute(study, range(3))[0].splitlines(keepends=True)):
        result = getattr(emulator, mode)(study.setup(row))
        assert result.prices is not None and result.factors is not None
        assert line == rows._line(study, row, names, {name: rows._field(result, name) for name in names[:-1]})
