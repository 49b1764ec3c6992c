"""Draws that lie well inside feasibility, and on which ADMM does not converge. The README's Limits name the causes."""

import pytest

from tools import soak


@pytest.mark.xfail(strict=True, reason="a late crash makes a slow ADMM start over, and it runs out of solves")
def test_a_late_crash_in_a_slow_run():
    assert soak.judge(soak.draw_case(892))[1] == []


@pytest.mark.xfail(strict=True, reason="a cap makes the optimum 3.5 MW, and prices that high look like infeasibility")
def test_an_optimum_far_above_the_lone_powers():
    assert soak.judge(soak.draw_case(19607))[1] == []
