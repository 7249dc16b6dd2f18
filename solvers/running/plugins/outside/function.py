"""A function that yields schedules, as a solver. It has a process of its own, so that it can be stopped."""

import dataclasses
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from solvers.contract.solver import Solver
from solvers.running.plugins.code import Raised, keep_source
from solvers.running.plugins.guard import features
from solvers.running.plugins.live import LivePlugin, pickled_call
from solvers.running.plugins.outside.parameters import read_signature, typed_values
from solvers.running.plugins.outside.program import Program
from solvers.running.plugins.plugin import Plugin


def function_class(plugin: Plugin, function: Callable[..., Any]) -> type[Solver[Any]]:
    parameters_type, wanted = read_signature(plugin.name, function)
    members = {
        "__doc__": function.__doc__,
        "name": plugin.name,
        "plugin": plugin,
        "parameters_type": parameters_type,
        "handles": features(plugin.name, getattr(function, "handles", ())),
        "wanted": wanted,
    }
    return type("Function", (_Function,), members)


class _Function(Program):
    wanted: ClassVar[list[str]]
    loads = True
    _trace = ""

    def prepare(self, folder: Path, seed: int, seconds: float | None) -> list[str]:
        best, plugin = self.ledger.best, self.plugin
        start: Any = best and best.starts.tolist()
        if best and best.machines is not None:
            start = [start, best.machines.tolist()]
        ours = {"seed": seed, "time_limit": seconds, "start": start}
        request: dict[str, Any] = {
            "problem": self.problem.to_data(),
            "arguments": {key: ours[key] for key in self.wanted},
        }
        parameters = self.parameters.model_dump(mode="json")
        if isinstance(plugin, LivePlugin):
            typed = typed_values(self.name, plugin.target, parameters)
            (folder / "call.pickle").write_bytes(pickled_call(self.name, plugin.target, typed))
        else:
            path = keep_source(plugin)
            request |= {
                "plugin": dataclasses.asdict(plugin),
                "path": path and str(path),
                "parameters": parameters,
            }
        (folder / "request.json").write_text(json.dumps(request))
        return [sys.executable, "-P", "-m", "solvers.running.plugins.outside.worker", "request.json"]

    def environment(self) -> dict[str, str]:
        return super().environment() | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}

    def take(self, word: str, rest: str) -> None:
        if word == "error":
            raise Raised(f"{self.name} {rest}", self._trace)
        if word == "trace":
            self._trace = json.loads(rest)
        else:
            super().take(word, rest)
