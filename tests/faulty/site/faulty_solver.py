"""Random sampling in plain Python, so that it needs no compiling, with a fault at a chosen step."""

import ctypes
import os
import random
import signal
import time
from pathlib import Path
from typing import Literal

import numba
import numpy as np

from solvers.contract.events import PoolChange
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Solver
from solvers.problems.model import Solution


class FaultyParameters(Parameters):
    fault: Literal["none", "raise", "crash", "hang", "freeze", "wrong", "compile"] = "none"
    at_work: int = 5
    only_seed: int = -1  # the one seed that meets the fault; all do by default
    once: str = ""  # a file: the fault happens only while it is absent, and makes it
    step_seconds: float = 0.01  # of CPU time, for each unit of work


class Faulty(Solver[FaultyParameters]):
    name = "faulty"
    parameters_type = FaultyParameters

    def advance(self):
        ledger = self.ledger
        end = time.process_time() + self.parameters.step_seconds
        if ledger.work == self.parameters.at_work and self._fault_is_due():
            self._fail(self.parameters.fault)
        solution = self._sample(random.Random(f"{self.seed} {ledger.work}"))
        ledger.offer(solution)
        if ledger.work % 5 == 0:
            ledger.record(PoolChange(ledger.work // 5 % 3, solution))
        ledger.work += 1
        while time.process_time() < end:
            pass

    def save(self):
        return {}

    def restore(self, state):
        pass

    def _fault_is_due(self):
        once = self.parameters.once
        if self.parameters.only_seed not in (-1, self.seed) or (once and Path(once).exists()):
            return False
        if once:
            Path(once).touch()
        return True

    def _fail(self, fault):
        if fault == "raise":
            raise RuntimeError("a fault on demand")
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "hang":
            time.sleep(3600)
        if fault == "freeze":  # a hang that holds the interpreter's lock
            ctypes.PyDLL(None).sleep(3600)
        if fault == "wrong":
            self.ledger.offer(Solution(1, np.zeros(self.problem.size, dtype=np.int64)))
        if fault == "compile":  # no fault, but as slow as a hang
            with numba.core.compiler_lock.global_compiler_lock:
                numba.njit(lambda: 0)()
                time.sleep(7)

    def _sample(self, generator):
        problem = self.problem
        order = problem.job.tolist()
        generator.shuffle(order)
        starts = np.zeros(problem.size, dtype=np.int64)
        following = problem.job_offset.tolist()
        job_free, machine_free = [0] * len(problem.jobs), [0] * problem.machine_count
        for job in order:
            operation = following[job]
            following[job] += 1
            machine = problem.machine[operation]
            starts[operation] = max(job_free[job], machine_free[machine])
            job_free[job] = machine_free[machine] = int(starts[operation] + problem.duration[operation])
        return Solution(max(job_free), starts)
