"""Errors that a user is meant to read."""

import difflib
from collections.abc import Iterable

MAX_INTEGER = 2**63 - 1
MAX_CORES = 256  # of one run


class InputError(ValueError):
    """A bad file, name, parameter or limit. The message names the cause."""


class Failure(Exception):
    """An expected failure that is not the input's fault. The message says what to do about it."""


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a `name` that is not among `valid`, with the nearest valid one."""
    names = sorted(valid)
    message = f"unknown {kind} {name!r}."
    if nearest := difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5):
        message += f" Did you mean {nearest[0]!r}?"
    if 0 < len(names) <= 20:
        message += f" Valid: {', '.join(names)}."
    return InputError(message)


def require_whole(name: str, value: object, least: int, most: int = MAX_INTEGER) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        top = "2^63 - 1" if most == MAX_INTEGER else most
        raise InputError(f"the {name} must be a whole number from {least} to {top}, not {value!r}")
