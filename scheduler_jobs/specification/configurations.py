"""Solver configurations, and the grids of parameters that expand into them."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from solvers.errors import InputError, unknown_name
from solvers.problems.model import Problem
from solvers.running.plugins.plugin import Plugin
from solvers.running.registry import Reference, solver_class

MAX_GRID_POINTS = 100_000
BIN_PARAMETER = "start_bin"  # a factor of the grid that is stored as a parameter, but is not the solver's


def solver_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in parameters.items() if key != BIN_PARAMETER}


@dataclass(frozen=True)
class Configuration:
    name: str
    solver: str  # never "auto"
    parameters: Mapping[str, Any]  # all of them
    requested_solver: str
    requested_parameters: Mapping[str, Any]
    plugin: Plugin | None = None  # for a user's own solver

    @property
    def reference(self) -> Reference:
        return self.plugin or self.solver

    def on(self, problem: Problem) -> "Configuration":
        """With the solver and the parameters that `auto` stands for on `problem`."""
        kind = solver_class(self.plugin or self.requested_solver, problem)
        if kind.name == self.solver:
            return self
        try:
            parsed = kind.parameters_type.parse(kind.name, solver_parameters(self.requested_parameters))
        except InputError as error:
            raise InputError(f"{self.requested_solver} is {kind.name} for this problem: {error}") from None
        parameters = {**self.requested_parameters, **parsed.model_dump(mode="json")}
        return replace(self, solver=kind.name, parameters=parameters)


@dataclass(frozen=True)
class Grid:
    """A solver, with one value or a list of values for each parameter that is set."""

    solver: Reference
    parameters: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None

    def expand(self, problem: Problem | None = None) -> list[Configuration]:
        """`auto` is the solver for `problem`."""
        kind, solver = solver_class(self.solver, problem), str(self.solver)
        plugin = self.solver if isinstance(self.solver, Plugin) else None
        axes = {key: value if isinstance(value, list) else [value] for key, value in self.parameters.items()}
        for key, values in axes.items():
            if not values:
                raise InputError(f"{self.solver} parameter {key} has an empty list of values")
        if (points := math.prod(map(len, axes.values()))) > MAX_GRID_POINTS:
            raise InputError(
                f"the grid of {self.solver} has {points:,} points; the limit is {MAX_GRID_POINTS:,}"
            )
        # A name stands for the fixed parameters. The others tell the points of the grid apart.
        shown = sorted(key for key in axes if self.name is None or isinstance(self.parameters[key], list))
        configurations = []
        for point in itertools.product(*axes.values()):
            parsed = kind.parameters_type.parse(solver, dict(zip(axes, point, strict=True)))
            full = parsed.model_dump(mode="json")
            if plugin is not None:
                _require_finite(solver, full)
            name = " ".join([self.name or solver, *(f"{key}={spell(full[key])}" for key in shown)])
            configurations.append(
                Configuration(name, kind.name, full, solver, {key: full[key] for key in axes}, plugin)
            )
        return configurations


def expand_grids(grids: Iterable[Grid], problem: Problem | None = None) -> list[Configuration]:
    """A configuration that is given twice comes once."""
    named: dict[str, Configuration] = {}
    for configuration in itertools.chain.from_iterable(grid.expand(problem) for grid in grids):
        if named.setdefault(configuration.name, configuration) != configuration:
            raise InputError(f"two different configurations are named {configuration.name!r}")
    return list(named.values())


def _require_finite(solver: str, parameters: Mapping[str, Any]) -> None:
    for key, value in parameters.items():
        try:
            json.dumps(value, allow_nan=False)
        except ValueError:
            raise InputError(
                f"a campaign cannot store the {solver} parameter {key}={value}. Make it finite, or None"
            ) from None


def with_assignments(
    grids: Sequence[Grid], assignments: Iterable[str], problem: Problem | None = None
) -> list[Grid]:
    """Applies each `KEY=VALUE` or `KEY=VALUE,VALUE` to the solvers that have such a parameter."""
    axes: dict[str, list[str]] = {}
    for assignment in assignments:
        key, equals, values = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--param takes KEY=VALUE or KEY=VALUE,VALUE, not {assignment!r}")
        axes.setdefault(key.strip(), []).extend(value.strip() for value in values.split(","))
    known = [solver_class(grid.solver, problem).parameters_type.model_fields for grid in grids]
    valid = {key for fields in known for key in fields}
    for key in axes:
        if key not in valid:
            raise unknown_name("parameter", key, valid)
    changed = []
    for grid, fields in zip(grids, known, strict=True):
        own = {key: values if len(values) > 1 else values[0] for key, values in axes.items() if key in fields}
        changed.append(replace(grid, parameters={**grid.parameters, **own}))
    return changed


def spell(value: object) -> str:
    """A parameter's value, as in a configuration's name."""
    return value if isinstance(value, str) else json.dumps(value)
