"""Adds instances to the catalogue."""

import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock

from solvers.errors import Failure, InputError
from solvers.files.catalogue import recognised, stored
from solvers.files.catalogue.benchmarks import bounds_by_digest, is_published_as, short_digest
from solvers.files.catalogue.loading import Instance, is_name, resolve
from solvers.files.formats import native

_NAME = re.compile(r"\w[\w.-]*")
_LONGEST_NAME = 200  # bytes
_SHOWN = 5


def catalogue_name(name: str) -> str:
    """A file's name, with dashes for what a spec could not hold."""
    return re.sub(r"[^\w.-]+", "-", name).strip("-.") or name


def add(instances: Sequence[Instance], replace: bool = False) -> dict[str, str]:
    """By name: "added", "replaced", "already there" or "built in". If any is refused, nothing changes."""
    _require_names(instances)
    try:
        stored.folder().mkdir(parents=True, exist_ok=True)
        with FileLock(stored.folder() / ".lock"):
            there = stored.stored_names()
            outcomes = {instance.name: _outcome(instance, there) for instance in instances}
            if not replace and (others := [name for name, what in outcomes.items() if what == "replaced"]):
                more = f" and {len(others) - _SHOWN} more" if len(others) > _SHOWN else ""
                raise InputError(
                    f"the catalogue has other data for {', '.join(others[:_SHOWN])}{more}. "
                    "Nothing was changed. To overwrite that, give --replace"
                )
            _write([one for one in instances if outcomes[one.name] in ("added", "replaced")], there)
            small = (one.problem for one in instances if one.problem.size <= recognised.MOST_OPERATIONS)
            recognised.keep(map(short_digest, small))
    except OSError as error:
        raise Failure(f"the catalogue in {stored.folder()} cannot be written: {error.strerror}") from None
    return outcomes


def _require_names(instances: Sequence[Instance]) -> None:
    published, seen = {bounds.name for bounds in bounds_by_digest().values()}, set()
    for instance in instances:
        name = instance.name.lower()
        if not _NAME.fullmatch(name) or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"{instance.name!r} cannot name an instance: use up to {_LONGEST_NAME} letters, digits, "
                "dots, dashes and underscores"
            )
        if name in seen:
            raise InputError(f"two instances are named {name}. Import one of them alone, with --name")
        seen.add(name)
        if is_name(name):
            fits = [own.problem for own in resolve(name, Path(), None)] == [instance.problem]
        else:
            fits = name not in published or is_published_as(instance.problem, name)
        if not fits:
            raise InputError(
                f"{instance.name} is the name of a public instance with other data. Nothing was changed. "
                "Import yours alone, with --name"
            )


def _outcome(instance: Instance, there: dict[str, str]) -> str:
    if is_name(instance.name):
        return "built in"
    if (name := there.get(instance.name.lower())) is None:
        return "added"
    try:
        return "already there" if stored.stored_problem(name) == instance.problem else "replaced"
    except InputError:
        return "replaced"


def _write(instances: Sequence[Instance], there: dict[str, str]) -> None:
    """All are on the disk before the first takes its place, so that a full disk changes nothing."""
    with tempfile.TemporaryDirectory(dir=stored.folder(), prefix=".draft-") as drafts:
        for instance in instances:
            with Path(drafts, instance.name).open("w", encoding="utf-8") as file:
                file.write(native.write(instance.problem))
                file.flush()
                os.fsync(file.fileno())
        for instance in instances:
            Path(drafts, instance.name).replace(
                stored.path_of(there.get(instance.name.lower(), instance.name))
            )
