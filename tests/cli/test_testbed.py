import json
import os
import signal
import socket

import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.testbed.split import part_in
from emulator.scenario.loading import read_table
from solvers.certificate import certify
from solvers.problem import Design
from tests.helpers import REFERENCE, cli, free_ports, members_of, needs_proc, start, wait_for

FAST = ("--set", "reference.solver=fast")


def test_real_sockets_reach_the_emulated_design_through_loss_and_a_crash():
    fault = 'fault=[{kind="crash", node=0, at="150 ms", until="300 ms"}]'
    arguments = [
        "run",
        REFERENCE / "two_pairs_high_rank.toml",
        *FAST,
        "--set",
        "network.loss=10%",
        "--set",
        fault,
        "--json",
    ]
    real, emulated = (json.loads(cli(*arguments, "--transport", each).stdout) for each in ("udp", "sim"))
    assert real["status"] == "converged" and real["messages"]["dropped"]["loss"] > 0
    assert real["design"]["power_mw"] == pytest.approx(emulated["design"]["power_mw"], rel=1e-3)


@needs_proc
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_child_outlives_the_run(how):
    process = start("run", "ideal", *FAST, "--set", "network.loss=1", "--transport", "udp")
    wait_for(lambda: len(members_of(process)) >= 4)
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    errors = process.communicate(timeout=90)[1]
    wait_for(lambda: not members_of(process))
    assert how == signal.SIGKILL or (process.returncode == 130 and "Traceback" not in errors)


def test_split_agents_start_in_any_order_ignore_junk_and_commit_a_certified_design(tmp_path):
    scenario = REFERENCE / "ellipsoids.toml"
    assert cli("split", scenario, "--out", tmp_path).returncode == 0
    problem, ports, agents = emulator.load(scenario).problem, free_ports(3), {}
    assert (part_in(*read_table(str(tmp_path / "tx1.toml")), 1, {}).view.channels == problem.view(1).channels).all()
    assert repr(float(problem.channels[0, 0, 0].real)) not in (tmp_path / "tx1.toml").read_text()
    for tx in (2, 0, 1):
        peers = [f"--peer={other}=127.0.0.1:{ports[other]}" for other in range(3) if other != tx]
        options = ["--node", tx, "--listen", ports[tx], "--key-file", tmp_path / "key", "--linger", 1]
        agents[tx] = start("agent", tmp_path / f"tx{tx}.toml", *options, *peers, "--out", tmp_path / str(tx))
        assert "listens on 127.0.0.1" in agents[tx].stderr.readline()
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            for junk in (b"", b"junk", bytes(5000)):
                stranger.sendto(junk, ("127.0.0.1", ports[tx]))
    outcomes = [json.loads(agents[tx].communicate(timeout=90)[0]) for tx in range(3)]
    beams = np.array([np.array(each["beam_re"]) + 1j * np.array(each["beam_im"]) for each in outcomes])
    assert certify(problem, Design(beams, np.array([each["split_ratio"] for each in outcomes]))).holds
    assert all(each["rejected"]["malformed"] == 2 and each["rejected"]["oversized"] == 1 for each in outcomes)
    assert json.loads((tmp_path / "0" / "result.json").read_text()) == outcomes[0]


def test_an_address_off_loopback_needs_a_key(monkeypatch):
    from emulator.cli import testbed

    monkeypatch.setattr(testbed, "open_socket", lambda address: pytest.fail("a socket was opened"))
    with pytest.raises(emulator.InputError, match="a key is required"):
        testbed.agent(*testbed.load_lone_agent("ideal", 0, {}), "0.0.0.0:0", ["1=9"], None, 1.0, None)


def test_an_agent_needs_the_address_of_every_peer():
    done = cli("agent", "ideal", "--node", 0, "--listen", 0)
    assert done.returncode == 2 and "add --peer 1=HOST:PORT" in done.stderr
