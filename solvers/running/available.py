"""How many cores this process may keep busy."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_cores() -> int:
    """The least of the affinity, the CPU quotas of containers, and a Slurm job's share of the node."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    if (allotted := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdecimal():
        counts.append(int(allotted))
    return max(1, min([*counts, *_quotas()]))


def _quotas() -> Iterator[int]:
    """Of this process's control group and of those above it, in whole cores."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in memberships:
        if not controllers:  # version 2
            top, files = _GROUPS, ["cpu.max"]
        elif "cpu" in controllers.split(","):
            top, files = _GROUPS / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no quota reads "max"
                quota, period = map(
                    int, " ".join((top / folder / file).read_text() for file in files).split()
                )
                if quota > 0:
                    yield quota // period
