"""A user's solver as plain data, which a campaign stores and sends to its nodes."""

import hashlib
import json
from dataclasses import astuple, dataclass, replace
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
    # The path and text of each local module that the source needs. None where they were not looked for.
    modules: tuple[tuple[str, str], ...] | None = None

    @property
    def digest(self) -> str | None:
        """SHA-256 of all its code. None for a package, of which runs use what is installed."""
        if self.package is not None:
            return None
        code = [self.file, self.source, self.modules or (), self.command, [one for _, one in self.digests]]
        return hashlib.sha256(json.dumps(code).encode()).hexdigest()

    @property
    def files(self) -> list[str]:
        """Those that the digest covers."""
        return list(dict.fromkeys(filter(None, [self.file, *dict(self.modules or self.digests)])))

    def stands_for(self, given: "Plugin | None") -> bool:
        """Whether this stored solver is the given one. If its modules are None, the file decides."""
        return given is not None and self in (given, replace(given, modules=None))

    def fingerprint(self) -> str:
        """Its part in the name of an unnamed campaign, which must be the same in every release."""
        return str(astuple(self)[:-1])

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
