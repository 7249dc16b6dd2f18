"""On a new machine, compiles the portfolio's prover on a spare core while its local search compiles here.

The other process takes one step of a learning search on the same problem, which leaves its kernels in the cache.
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
from typing import TYPE_CHECKING

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.compiling.compilation import on_compilation
from solvers.running.available import available_cores

if TYPE_CHECKING:
    from solvers.running.run import RunSpec


@contextmanager
def compiling_ahead(spec: "RunSpec") -> Iterator[None]:
    """Nothing starts unless something has to be compiled."""
    with ExitStack() as stack:
        if spec.solver in ("auto", "portfolio"):
            stack.enter_context(on_compilation(functools.cache(lambda: _start(spec, stack))))
        yield


def _start(spec: "RunSpec", stack: ExitStack) -> None:
    from solvers.algorithms.portfolio.portfolio import learning_pays
    from solvers.engines.children.child import start_module

    if available_cores() > 1 and learning_pays(spec.problem):
        with suppress(OSError), tempfile.TemporaryFile() as file:  # without it, compiling only takes longer
            pickle.dump((os.getpid(), spec.problem), file)
            file.seek(0)
            stack.callback(stack.enter_context(start_module(__name__, stdin=file.fileno())).kill)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


def _compile() -> None:
    from solvers.engines.booleans.choice_network import any_network
    from solvers.engines.compiling.random import new_generator
    from solvers.engines.learning.search import LearningSearch
    from solvers.engines.learning.settings import LearningParameters

    parent, problem = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    ledger, parameters = Ledger(Limits(work_limit=1), "warming"), LearningParameters.parse("lcg", {})
    search = LearningSearch(any_network(problem), parameters, new_generator(0), ledger, guided=True)
    search.begin(problem.ceiling)
    search.advance()


if __name__ == "__main__":
    gc.disable()  # a tenth of the time would go to it
    with suppress(Exception):  # the search itself will meet any fault, and report it
        _compile()
    os._exit(0)
