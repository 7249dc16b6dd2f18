"""Any executable as a solver."""

import hashlib
import json
import math
import re
import socket
import sys
from collections.abc import Collection, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from pydantic import Field

from solvers.contract.solver import Solver
from solvers.errors import Failure, InputError, unknown_name
from solvers.files.formats import native, standard
from solvers.files.formats.text import decimal_number, quoted
from solvers.running.plugins.guard import accept_bound, features
from solvers.running.plugins.outside.parameters import parameters_class
from solvers.running.plugins.outside.program import Program
from solvers.running.plugins.plugin import Plugin, require_limits

_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{([A-Za-z_]\w*)\}")  # doubled braces stand for single ones
_OURS = ("instance", "seed", "time_limit", "start", "python")
_WRITERS = {"standard": ("instance.txt", standard.write), "makespan": ("instance.json", native.write)}
_BOUND_TOLERANCE = Fraction(1, 10**6)  # in units of the objective, for a program's rounding errors


def command_plugin(name: str, table: Mapping[str, Any], parameters: Collection[str], base: Path) -> Plugin:
    """Checks the `command`, `handles` and `instance_format` of a campaign file that lies in `base`."""
    command = table["command"]
    if not (isinstance(command, list) and command and all(map(_is_argument, command))):
        raise InputError(
            f'the command of {name} must be a list of texts, such as ["./solve", "{{instance}}"], '
            f"not {quoted(command)}. No shell reads it"
        )
    used = {match[2] for argument in command for match in _PLACEHOLDER.finditer(argument) if match[2]}
    for key in sorted(used - {*_OURS, *parameters}):
        error = unknown_name("placeholder", key, [*_OURS, *parameters])
        raise InputError(f"the command of {name}: {error} For the text itself, write {{{{{key}}}}}.")
    if "instance" not in used:
        raise InputError(f"the command of {name} needs {{instance}}, the path of the instance's file")
    for key in parameters:
        if key in _OURS or key not in used:
            fault = "is filled in by makespan" if key in _OURS else "is not in its command"
            raise InputError(f"{name} cannot have the parameter {key}: {{{key}}} {fault}")
    handles = tuple(sorted(map(str, features(name, table.get("handles", ())))))
    format = table.get("instance_format", "makespan" if handles else "standard")
    if format not in list(_WRITERS):
        raise unknown_name("instance_format", str(format), _WRITERS)
    if handles and format == "standard":
        raise InputError(f'{name}: the standard format cannot hold {handles[0]}. Use "makespan"')
    arguments, digests = _with_own_files(name, command, base)
    plugin = Plugin(
        name,
        command=arguments,
        digests=digests,
        parameters=tuple(sorted(parameters)),
        handles=handles,
        format=format,
    )
    command_class(plugin)
    return plugin


def command_class(plugin: Plugin) -> type[Solver[Any]]:
    fields = {key: (Any, Field(description=f"fills {{{key}}}")) for key in plugin.parameters}
    members = {
        "name": plugin.name,
        "plugin": plugin,
        "parameters_type": parameters_class(plugin.name, fields),
        "handles": features(plugin.name, plugin.handles),
    }
    return type("Command", (_Command,), members)


def _is_argument(value: object) -> bool:
    return isinstance(value, str) and "\0" not in value


def _with_own_files(
    name: str, command: list[str], base: Path
) -> tuple[tuple[str, ...], tuple[tuple[str, str], ...]]:
    """A run has an empty working folder, so the files that lie beside the campaign's get their full paths."""
    arguments, digests = list(command), {}
    for place, argument in enumerate(command):
        path = base.absolute() / argument
        absolute = Path(argument).is_absolute()
        if _PLACEHOLDER.search(argument) or (absolute if place else "/" not in argument):
            continue
        if digest := _digest(path):
            arguments[place] = re.sub(r"\{\w+\}", r"{\g<0>}", str(path))
            digests[str(path)] = digest
        elif place == 0 and not absolute:  # an absolute one may be on the nodes alone
            raise InputError(f"the program of {name}, {path}, is not a file that can be read")
    return tuple(arguments), tuple(digests.items())


def _digest(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


class _Command(Program):
    def prepare(self, folder: Path, seed: int, seconds: float | None) -> list[str]:
        for path, digest in self.plugin.digests:
            if (found := _digest(Path(path))) != digest:
                fault = "has changed since the campaign was submitted" if found else "is missing"
                raise Failure(f"{self.name} needs {path}, which on {socket.gethostname()} {fault}")
        file, write = _WRITERS[self.plugin.format]
        whole = self.problem.replaced(time_places=0, job_names=None, machine_names=None, clock=None)
        (folder / file).write_text(write(whole), encoding="utf-8")
        best = self.ledger.best
        (folder / "start.txt").write_text(" ".join(map(str, best.numbers())) + "\n" if best else "")
        require_limits(self.plugin, self.ledger.limits)
        values = self.parameters.model_dump(mode="json") | {
            "instance": str(folder / file),
            "start": str(folder / "start.txt"),
            "seed": seed,
            "time_limit": seconds and math.ceil(seconds),
            "python": sys.executable,
        }

        def fill(match: re.Match[str]) -> str:
            value = match[1] or values[match[2]]
            return value if isinstance(value, str) else json.dumps(value)

        return [_PLACEHOLDER.sub(fill, argument) for argument in self.plugin.command]

    def take(self, word: str, rest: str) -> None:
        if word != "bound":
            super().take(word, rest)
        elif (bound := decimal_number(rest)) is None:
            raise Failure(f"{self.name} gave a bound that is not a number: {quoted(rest)}")
        else:
            units = Fraction(bound) * 10**self.problem.cost_places  # its times are whole
            accept_bound(self.ledger, self.name, self.problem, math.ceil(units - _BOUND_TOLERANCE))
            self.answered = True

    def on_exit(self) -> None:
        if not self.answered:
            last = f"Its last line was {quoted(self.last_remark)}" if self.last_remark else "It was silent"
            raise Failure(f"{self.name} ended without a line like `schedule 0 3 5`. {last}")
