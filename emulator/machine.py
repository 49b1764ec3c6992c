"""The memory and the cores that this process may use, which under SLURM, systemd or Docker are not the machine's."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_SELF = Path("/proc/self")


def usable_memory() -> float:
    """The least of what is free, the process's own limits, and those of its control groups."""
    import psutil

    limits = [float(psutil.virtual_memory().available + psutil.Process().memory_info().rss)]
    if sys.platform != "win32":
        import resource

        soft = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits += [each for each in soft if each != resource.RLIM_INFINITY]
    for group in _control_groups("memory"):
        # Above memory.high a process is slowed to a crawl.
        limits += [each for name in ("max", "high", "limit_in_bytes") for each in _numbers(group / f"memory.{name}")]
    return min(limits)


def usable_cores() -> int:
    cores = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        match [each for name in ("max", "cfs_quota_us", "cfs_period_us") for each in _numbers(group / f"cpu.{name}")]:
            case [quota, period] if quota > 0:
                cores.append(math.ceil(quota / period))
    return min(cores)


def _numbers(path: Path) -> list[int]:
    """None where the file is absent, or says "max"."""
    with suppress(OSError, ValueError):
        return list(map(int, path.read_text(encoding="ascii").split()))
    return []


def _control_groups(controller: str) -> Iterator[Path]:
    """The folder of its own group and of each above, in version 1 and version 2 of Linux's cgroups."""
    try:
        groups, mounts = (os.fsdecode((_SELF / name).read_bytes()).splitlines() for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    own = {each: path for _, names, path in (line.split(":", 2) for line in groups) for each in names.split(",")}
    for line in mounts:
        place, _, system = line.partition(" - ")
        kind, options = system.split(" ")[0], system.split(" ")[-1].split(",")
        path = own.get("") if kind == "cgroup2" else own.get(controller) if controller in options else None
        if kind.startswith("cgroup") and path is not None:
            root, mount = (re.sub(r"\\(\d{3})", lambda code: chr(int(code[1], 8)), each) for each in place.split()[3:5])
            # In a container the mount may begin at the group itself.
            inside = PurePosixPath(path).relative_to(root) if PurePosixPath(path).is_relative_to(root) else Path()
            yield from (Path(mount, each) for each in (inside, *inside.parents))
