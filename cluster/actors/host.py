"""What provenance records about the place where a run ran."""

import os
import platform
import socket
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from cluster.messages import Host


def describe_host(product_version: str) -> Host:
    versions = {"makespan": product_version, "python": platform.python_version()}
    for package in ("numba", "numpy", "ray", "ortools"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return Host(socket.gethostname(), _cpu_model() + _hyperthreads(), os.getpid(), versions)


def _hyperthreads() -> str:
    """A second of CPU time does less work on a core that two runs share."""
    threads, cores = psutil.cpu_count(), psutil.cpu_count(logical=False)
    return f" ({threads} hyperthreads on {cores} cores)" if threads and cores and threads > cores else ""


def _cpu_model() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()
