"""A draw that lies well inside feasibility, and on which ADMM does not converge. The README's Limits name the cause."""

import pytest

from tools import soak


@pytest.mark.xfail(strict=True, reason="a cap makes the optimum 3.5 MW, and prices that high look like infeasibility")
def test_an_optimum_far_above_the_lone_powers():
    assert soak.judge(soak.draw_case(19607))[1] == []
