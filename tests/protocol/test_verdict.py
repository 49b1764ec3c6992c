from msgspec.structs import replace

from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Decision, Share
from emulator.results.verdict import agree

DESIGN = Decision.of((0, 0), "eigenvector", 0, tuple(Share(tx, 1.0, b"", (1.0,), (0.5,)) for tx in range(3)))


def commits(*decisions):
    return [(tx, Committed(decision, None, 0.5)) for tx, decision in enumerate(decisions)]


def test_parts_of_one_design_agree():
    assert agree(commits(DESIGN.part({0, 1}), DESIGN.part({1, 2}), DESIGN))


def test_designs_of_equal_power_and_identity_differ_if_one_share_does():
    other = replace(DESIGN, shares=(*DESIGN.shares[:2], Share(2, 1.0, b"", (1.0,), (0.6,))))
    assert not agree(commits(DESIGN, other))
    assert not agree(commits(DESIGN.part({0}), DESIGN.part({1, 2}), other.part({2})))
