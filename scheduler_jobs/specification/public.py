"""Finds the public instances that a campaign names: in the catalogue, or else in the user's folders."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from solvers.errors import InputError
from solvers.files.catalogue import Instance, expand_instances
from solvers.files.catalogue.benchmarks import benchmark_digest, benchmarks
from solvers.files.catalogue.loading import read_file
from solvers.files.catalogue.sources import fetch_command, sources
from solvers.files.catalogue.specs import Group, names_in_range
from solvers.files.catalogue.stored import stored_names
from solvers.files.formats import orlib
from solvers.files.formats.packed import stem_of
from solvers.problems.model import Problem

_NAME = re.compile(r"\w[\w-]*")
_HEAD_BYTES = 2**16  # a collection's first instance comes within this
_NAMES_SHOWN = 40

_log = logging.getLogger("makespan")


def with_public_files(
    entries: Sequence[str | Group],
    base: Path,
    format: str | None,
    folders: Sequence[Path],
    skip_missing: bool,
) -> list[str | Group]:
    """`entries`, with the path of its file in place of each name that the catalogue does not have."""
    finder = _Finder(base, folders)
    located: list[str | Group] = []
    for entry in entries:
        if isinstance(entry, str):
            located += finder.specs(entry, format)
        elif specs := [found for spec in entry.specs for found in finder.specs(spec, entry.format or format)]:
            located.append(replace(entry, specs=tuple(specs)))
    if finder.missing and not (skip_missing and located):
        command = fetch_command(finder.missing)
        raise InputError(
            finder.describe_missing()
            + (f" Get the public ones with {command}, or name" if command else " Name")
            + " the folder that holds their files with --instance-folder DIR"
            + (", or leave them out with --skip-missing." if located else ".")
        )
    if finder.missing:
        _log.warning("%s They are left out.", finder.describe_missing())
    return located


class _Finder:
    def __init__(self, base: Path, folders: Sequence[Path]) -> None:
        for folder in folders:
            if not os.path.isdir(folder.expanduser()):
                raise InputError(f"--instance-folder {folder} is not a folder")
        self.missing: dict[str, str] = {}  # by name, with what is wrong with the files of that name
        self._base = base
        self._folders = folders

    def specs(self, spec: str, format: str | None) -> Iterator[str]:
        for part in [spec] if os.path.exists(self._base / spec) else map(str.strip, spec.split(",")):
            if not _NAME.fullmatch(part) or os.path.exists(self._base / part):
                yield part
                continue
            for name in self._names(part):
                if found := name if self._in_catalogue(name) else self._in_folders(name, format):
                    yield found

    def describe_missing(self) -> str:
        names = list(self.missing)
        shown = ", ".join(names[:_NAMES_SHOWN])
        if len(names) > _NAMES_SHOWN:
            shown += f" and {len(names) - _NAMES_SHOWN:,} more"
        places = " or under ".join(["in the catalogue", *map(str, self._folders)])
        fault = next((f" {fault.rstrip('.')}." for fault in self.missing.values() if fault), "")
        return f"{len(names):,} of the campaign's instances cannot be found {places}: {shown}.{fault}"

    def _names(self, spec: str) -> list[str]:
        """Some names, such as gp03-05, look like ranges."""
        if any(spec.lower() in names for names in (self._files, sources(), stored_names())):
            return [spec]
        try:
            return names_in_range(spec) or [spec]
        except InputError:
            return [spec]

    def _in_catalogue(self, name: str) -> bool:
        try:
            expand_instances([name], self._base)
        except InputError:
            return False
        return True

    def _in_folders(self, name: str, format: str | None) -> str | None:
        """A benchmark that the catalogue knows must have the published content. Any other must be unique."""
        published, faults = benchmarks().get(name.lower()), [""]
        by_content: dict[str, str] = {}
        for spec, problem in self._candidates(name.lower(), format, faults):
            if published is None:
                by_content.setdefault(problem.digest, spec)
            elif benchmark_digest(problem) == published.digest:
                return spec
            else:
                faults.append(f"{spec} does not hold the published {name}")
        if len(by_content) > 1:
            raise InputError(
                f"{name} could be {' or '.join(by_content.values())}, which differ. "
                "Give an --instance-folder that holds only one of them."
            )
        if not by_content:
            self.missing[name] = faults[-1]
        return next(iter(by_content.values()), None)

    def _candidates(self, name: str, format: str | None, faults: list[str]) -> Iterator[tuple[str, Problem]]:
        for path in self._files.get(name, ()):
            try:
                first, *others = _read_quietly(path, format)
            except InputError as error:
                faults.append(str(error))
            else:
                if not others:
                    yield str(path), first.problem
        yield from self._members.get(name, ())

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        """By the name that an instance in them would have, in lower case."""
        files = defaultdict(list)
        for folder in self._folders:
            for parent, children, names in os.walk(folder.expanduser().absolute()):
                children[:] = sorted(child for child in children if not child.startswith("."))
                for path in filter(os.path.isfile, (Path(parent, name) for name in sorted(names))):
                    files[stem_of(path).lower()].append(path)
        return files

    @cached_property
    def _members(self) -> dict[str, list[tuple[str, Problem]]]:
        """Those of the collections in OR-Library's format."""
        members = defaultdict(list)
        for path in (path for paths in self._files.values() for path in paths):
            with suppress(OSError, InputError), path.open(encoding="latin-1") as file:
                if orlib.recognises(file.read(_HEAD_BYTES)):
                    for member in _read_quietly(path, "orlib"):
                        members[member.name.lower()].append((f"{path}:{member.name}", member.problem))
        return members


def _read_quietly(path: Path, format: str | None) -> list[Instance]:
    """The file that is chosen is read again, with its warnings."""
    return read_file(path, format, tell=lambda *_: None)
