"""A user's solvers that print, and then go wrong."""

import ctypes
import time
from pathlib import Path

from makespan import Parameters, Solver


class Settings(Parameters):
    fault: str = None
    mark: str = ""  # a file to make on hanging


class Troubled(Solver):
    parameters_type = Settings

    def advance(self):
        print("first words")
        if self.parameters.fault == "raise":
            raise KeyError("oops")
        if self.parameters.fault == "crash":
            ctypes.string_at(0)
        while self.parameters.fault == "hang":
            Path(self.parameters.mark).touch()
            ctypes.PyDLL(None).sleep(1000)  # holding the interpreter, as compiled code does
        print("noise\n" * 10**5)
        ctypes.CDLL(None).printf(b"last words")
        self.ledger.finish()

    def save(self):
        return {}

    def restore(self, state):
        pass


def sleeper(problem):
    yield time.sleep(1000)
