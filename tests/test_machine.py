"""Limits of control groups, in folders laid out as Linux lays them out."""

import os

import pytest

from emulator import machine

MB = 2**20


@pytest.fixture
def linux(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_SELF", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def lay_out(groups, mounts, files):
        (tmp_path / "cgroup").write_text(groups)
        lines = (f"30 2 0:26 {root} {tmp_path / at} rw - {kind}\n" for root, at, kind in mounts)
        (tmp_path / "mountinfo").write_text("".join(lines))
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return machine.usable_memory(), machine.usable_cores()

    return lay_out


def test_a_slurm_step_has_the_limits_of_its_job(linux):
    files = {
        "fs/slurm/job/step/memory.max": "max",
        "fs/slurm/job/step/cpu.max": "max 100000",
        "fs/slurm/job/memory.max": 50 * MB,
        "fs/slurm/cpu.max": "400000 100000",
        "fs/slurm/another/memory.max": MB,
    }
    assert linux("0::/slurm/job/step\n", [("/", "fs", "cgroup2 cgroup2 rw")], files) == (50 * MB, 4)


def test_a_container_whose_mounts_begin_at_its_group_in_version_1(linux):
    mounts = [("/docker/a", "m", "cgroup cgroup rw,memory"), ("/docker/a", "c", "cgroup cgroup rw,cpu,cpuacct")]
    files = {"m/memory.limit_in_bytes": 30 * MB, "c/cpu.cfs_quota_us": 150000, "c/cpu.cfs_period_us": 100000}
    assert linux("5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n", mounts, files) == (30 * MB, 2)


def test_no_quota_is_no_limit(linux):
    files = {"c/cpu.cfs_quota_us": -1, "c/cpu.cfs_period_us": 100000}
    memory, cores = linux("4:cpu:/\n", [("/", "c", "cgroup cgroup rw,cpu")], files)
    assert memory > 100 * MB and cores == 64
