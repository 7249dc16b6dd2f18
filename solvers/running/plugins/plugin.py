"""A user's solver as plain data, which a campaign stores and sends to its nodes."""

from dataclasses import dataclass
from typing import Any, Self

from solvers.contract.limits import Limits
from solvers.errors import InputError


@dataclass(frozen=True)
class Plugin:
    """It has a `package`, a `source` or a `command`. Making one runs none of the user's code."""

    name: str
    repeatable: bool = False
    package: str | None = None  # the distribution that has an entry point of this name
    source: str | None = None  # the text of a Python file
    file: str = ""  # its name, without a folder
    attribute: str = ""  # the class or function in it
    command: tuple[str, ...] = ()  # an argument list with placeholders
    digests: tuple[tuple[str, str], ...] = ()  # the path and SHA-256 of each of the command's own files
    parameters: tuple[str, ...] = ()  # the placeholders that a configuration fills
    handles: tuple[str, ...] = ()
    format: str = ""  # of the instance's file

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Plugin({self.name!r})"

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        """Reads what `dataclasses.asdict` gave, after its way through JSON."""
        return cls(**{key: _frozen(value) for key, value in data.items()})


def require_limits(plugin: Plugin, limits: Limits) -> None:
    if limits.time_limit is None and any("{time_limit}" in argument for argument in plugin.command):
        raise InputError(f"the command of {plugin} has {{time_limit}}, but there is no time limit")


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
