"""Where a machine's CPU time goes, process by process, over a stretch that is chosen afterwards."""

import contextlib
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
import psutil

IDLE, STEAL, OTHERS = "idle", "steal", "other processes and the kernel"


class Accounts:
    """`kind_of` names the part of the product that a process is."""

    def __init__(self, kind_of: Callable[[psutil.Process], str]) -> None:
        self._kind_of = kind_of
        self._cpus = sorted(os.sched_getaffinity(0))
        self._kinds: dict[psutil.Process, str] = {}
        self._samples: dict[psutil.Process | str, list[tuple[float, float]]] = defaultdict(list)

    def follow(self, processes: Iterable[psutil.Process]) -> None:
        for process in processes:
            with contextlib.suppress(psutil.Error):
                self._kinds[process] = self._kind_of(process)
                if process not in self._samples:
                    self._samples[process].append((process.create_time(), 0.0))

    def sample(self) -> None:
        now, cpus = time.time(), psutil.cpu_times(percpu=True)
        ours = [cpus[number] for number in self._cpus]
        self._samples[IDLE].append((now, sum(cpu.idle + cpu.iowait for cpu in ours)))
        self._samples[STEAL].append((now, sum(cpu.steal for cpu in ours)))
        for process in self._kinds:
            with contextlib.suppress(psutil.Error):
                self._samples[process].append((now, sum(process.cpu_times()[:2])))

    def between(self, start: float, end: float) -> dict[str, float]:
        """CPU seconds by kind, which add up to all that the cores had."""
        seconds: dict[str, float] = defaultdict(float)
        for source, samples in self._samples.items():
            moments, totals = np.array(samples).T
            before, after = np.interp([start, end], moments, totals)
            seconds[source if isinstance(source, str) else self._kinds[source]] += after - before
        seconds[OTHERS] = len(self._cpus) * (end - start) - sum(seconds.values())
        return seconds
