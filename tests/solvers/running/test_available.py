import os

import pytest

from solvers.running import available


@pytest.mark.parametrize(
    ("membership", "files", "slurm", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, "", 8),
        ("0::/", {"cpu.max": "250000 100000"}, "", 2),
        ("0::/", {"cpu.max": "50000 100000"}, "", 1),
        ("0::/", {"cpu.max": "1600000 100000"}, "", 8),
        ("0::/pod/box", {"pod/box/cpu.max": "max 100000", "pod/cpu.max": "300000 100000"}, "", 3),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": "4000", "cpu/cpu.cfs_period_us": "1000"}, "", 4),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, "", 8),
        ("0::/", {}, "5", 5),
    ],
)
def test_the_tightest_limit_counts_under_a_restricted_affinity(
    membership, files, slurm, cores, tmp_path, monkeypatch
):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(available, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(available, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", slurm)
    assert available.available_cores() == cores
