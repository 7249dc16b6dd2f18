"""The process in which a user's function runs. It prints each schedule that the function yields."""

import json
import os
import pickle
import reprlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from solvers.problems.model import Problem
from solvers.running.plugins.code import describe, load, own_traceback
from solvers.running.plugins.plugin import Plugin


def _starts(problem: Problem, schedule: Any) -> list[Any] | None:
    """A flat list of start times, from that or from a list for each job. None for anything else."""
    try:
        starts = list(schedule)
        if [len(job) if hasattr(job, "__len__") else 0 for job in starts] == list(map(len, problem.jobs)):
            starts = [start for job in starts for start in job]
    except TypeError:
        return None
    whole = all(isinstance(start, int | np.integer) for start in starts)
    return starts if whole and not isinstance(schedule, dict | set) else None


def _numbers(problem: Problem, schedule: Any) -> list[Any] | None:
    """Where operations have alternatives, a schedule is a pair: the starts, and the machines likewise."""
    if problem.alternatives is None:
        return _starts(problem, schedule)
    if not isinstance(schedule, tuple | list) or len(schedule) != 2:
        return None
    starts, machines = (_starts(problem, part) for part in schedule)
    return starts + machines if starts and machines and len(starts) == len(machines) else None


def _call(request: dict[str, Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function, and the values of its parameters."""
    if "plugin" not in request:
        return pickle.loads(Path("call.pickle").read_bytes())
    plugin = Plugin.from_data(request["plugin"])
    function = load(plugin, request["path"] and Path(request["path"]))
    if not request["parameters"]:
        return function, {}
    from solvers.running.plugins.outside.parameters import typed_values  # pydantic is slow to load

    return function, typed_values(plugin.name, function, request["parameters"])


def _lines(request: dict[str, Any]) -> Iterator[str]:
    loaded = False
    try:
        function, parameters = _call(request)
        problem = Problem.from_data(request["problem"])
        loaded = True
        yield str(time.process_time())
        schedules = function(problem, **request["arguments"], **parameters)
        if not isinstance(schedules, Iterator):
            yield f"error must yield its schedules, but returned {reprlib.repr(schedules)}"
            return
        for schedule in schedules:
            if (numbers := _numbers(problem, schedule)) is None:
                machines = ", paired with a list of machines" if problem.alternatives else ""
                yield f"error must yield a list of whole start times{machines}, not {reprlib.repr(schedule)}"
                return
            yield "schedule " + " ".join(map(str, numbers))
    except (Exception, SystemExit) as error:
        trace = own_traceback(error)
        print(trace, end="", file=sys.stderr, flush=True)
        if not loaded:
            yield "0"
        yield f"trace {json.dumps(trace)}"
        yield f"error raised {describe(error)}"


def _main(output: TextIO) -> None:
    os.dup2(2, 1)  # whatever the function prints, it cannot be taken for a schedule
    for line in _lines(json.loads(Path(sys.argv[1]).read_text())):
        print(" ".join(line.splitlines()), file=output, flush=True)
    os._exit(0)  # the function's threads must not keep the run waiting


if __name__ == "__main__":
    _main(open(os.dup(1), "w", encoding="utf-8", errors="backslashreplace"))  # noqa: SIM115
