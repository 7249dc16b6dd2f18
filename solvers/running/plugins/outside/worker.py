"""The process in which a user's function runs. It prints each schedule that the function yields."""

import json
import os
import reprlib
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from solvers.problems.model import Problem
from solvers.running.plugins.code import describe, load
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


def _lines(request: dict[str, Any]) -> Iterator[str]:
    loaded = False
    try:
        plugin, arguments = Plugin.from_data(request["plugin"]), request["arguments"]
        function = load(plugin, request["path"] and Path(request["path"]))
        if request["parameters"]:
            from solvers.running.plugins.outside.parameters import typed_values  # pydantic is slow to load

            arguments |= typed_values(plugin.name, function, request["parameters"])
        problem = Problem.from_data(request["problem"])
        loaded = True
        yield str(time.process_time())
        schedules = function(problem, **arguments)
        if not isinstance(schedules, Iterator):
            yield f"error must yield its schedules, but returned {reprlib.repr(schedules)}"
            return
        for schedule in schedules:
            if (starts := _starts(problem, schedule)) is None:
                yield f"error must yield a list of whole start times, not {reprlib.repr(schedule)}"
                return
            yield "schedule " + " ".join(map(str, starts))
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        if not loaded:
            yield "0"
        yield f"error raised {describe(error)}"


def _main(output: TextIO) -> None:
    os.dup2(2, 1)  # whatever the function prints, it cannot be taken for a schedule
    for line in _lines(json.loads(Path(sys.argv[1]).read_text())):
        print(" ".join(line.splitlines()), file=output, flush=True)
    os._exit(0)  # the function's threads must not keep the run waiting


if __name__ == "__main__":
    _main(open(os.dup(1), "w", encoding="utf-8", errors="backslashreplace"))  # noqa: SIM115
