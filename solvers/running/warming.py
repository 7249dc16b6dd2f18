"""On a new machine, compiles the portfolio's prover on a spare core while its local search compiles here.

The other process only calls the kernels on the same problem, which leaves them in the cache.
"""

import functools
import gc
import os
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines import learning
from solvers.engines.compiling.compilation import on_compilation
from solvers.problems.model import Problem
from solvers.running.available import available_cores
from solvers.running.run import Run, RunSpec

_LATE_JOBS_ONLY = {"annealing": 0, "neighbourhoods": 0, "lw": 0}  # what `punctual` would compile last


@contextmanager
def compiling_ahead(spec: RunSpec) -> Iterator[None]:
    """Nothing starts unless something has to be compiled."""
    with ExitStack() as stack:
        if spec.solver in ("auto", "portfolio"):
            from solvers.engines.compiling.cache import cache_folder

            start = functools.cache(lambda: _start(spec.problem, stack))
            stack.enter_context(on_compilation(start))
            if not any(cache_folder(Path(learning.__file__).with_name("descent.py")).glob("*")):
                start()
        yield


def _start(problem: Problem, stack: ExitStack) -> None:
    from solvers.algorithms.portfolio.portfolio import learning_pays
    from solvers.engines.children.child import start_module
    from solvers.engines.learning.settings import learning_refusal

    if available_cores() > 1 and learning_pays(problem) and learning_refusal(problem) is None:
        with suppress(OSError), tempfile.TemporaryFile() as file:  # without it, compiling only takes longer
            pickle.dump((os.getpid(), problem), file)
            file.seek(0)
            stack.callback(stack.enter_context(start_module(__name__, stdin=file.fileno())).kill)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


def _compile(parent: int, problem: Problem) -> None:
    from solvers.engines.booleans.choice_network import any_network
    from solvers.engines.compiling.random import new_generator
    from solvers.engines.learning.search import LearningSearch
    from solvers.engines.learning.settings import LearningParameters

    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    ledger, parameters = Ledger(Limits(work_limit=1), "warming"), LearningParameters.parse("lcg", {})
    search = LearningSearch(any_network(problem), parameters, new_generator(0), ledger, guided=True)
    search.compile()
    search.begin(problem.ceiling)
    if problem.costs:
        Run(RunSpec(problem, "punctual", _LATE_JOBS_ONLY, 0, Limits(work_limit=10**7))).advance(60)


if __name__ == "__main__":
    gc.disable()  # a tenth of the time would go to it
    sys.stderr = None  # the search itself says what there is to say, and meets any fault
    with suppress(Exception):
        _compile(*pickle.load(sys.stdin.buffer))
    os._exit(0)
