"""Finds the instances behind a name, a file, or a member of a collection."""

import difflib
import logging
import os
from dataclasses import dataclass
from pathlib import Path

from solvers.catalogue.benchmarks import benchmarks, built_in_names
from solvers.catalogue.generator import taillard_problem
from solvers.errors import InputError, unknown_name
from solvers.formats.instances import read_members, require_format
from solvers.problems.model import Problem

_log = logging.getLogger("makespan")


@dataclass(frozen=True)
class Instance:
    name: str
    problem: Problem


def load_instance(name_or_path: str | os.PathLike[str], format: str | None = None) -> Instance:
    """The instance with a catalogue name, in a file, or in a collection as `FILE:NAME` or `FILE:NUMBER`."""
    require_format(format)
    first, *others = resolve(name_or_path, Path(), format)
    if others:
        raise InputError(
            f"{name_or_path} holds {len(others) + 1} instances, {first.name} to {others[-1].name}. "
            f"Name one, as in {name_or_path}:{first.name}"
        )
    return first


def resolve(spec: str | os.PathLike[str], base: Path, format: str | None) -> list[Instance]:
    """The instances that a name or a path stands for. A path object is never taken for a name."""
    text = os.fspath(spec)
    if not text.strip():
        raise InputError("the name of an instance is empty")
    path = locate(text, base)
    if isinstance(spec, str) and text.lower() in built_in_names():
        if os.path.isfile(path):
            _log.warning("Using the catalogue's %s. For the file of that name, write ./%s", text, text)
        return [built_in(text.lower())]
    if os.path.exists(path):
        return read_file(path, format)
    file, _, member = text.rpartition(":")
    if file and os.path.exists(locate(file, base)):
        return read_file(locate(file, base), format, member)
    raise _not_found(text, path)


def locate(text: str, base: Path) -> Path:
    return base / os.path.expanduser(text)


def built_in(name: str) -> Instance:
    benchmark = benchmarks()[name]
    assert benchmark.seeds is not None
    return Instance(name, taillard_problem(benchmark.jobs, benchmark.machines, *benchmark.seeds))


def read_file(path: Path, format: str | None, wanted: str | None = None) -> list[Instance]:
    """A file's instances, or only the one whose name, or number from 1, is `wanted`."""
    members = read_members(path, format)
    stem = printable(path.stem)
    named = {
        printable(member.name or (stem if len(members) == 1 else f"{stem}-{number}")): member
        for number, member in enumerate(members, 1)
    }
    if wanted is not None:
        names = {str(number): name for number, name in enumerate(named, 1)} | {name: name for name in named}
        if wanted not in names:
            raise InputError(
                f"{path} holds {len(named)} instances: {unknown_name('instance', wanted, named)}"
            )
        named = {names[wanted]: named[names[wanted]]}
    for member in named.values():
        for remark in member.remarks:
            _log.warning("%s: %s", path, remark)
    return [Instance(name, member.problem) for name, member in named.items()]


def printable(name: str) -> str:
    """Escapes control characters and undecodable bytes, which terminals and databases cannot take."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


def _not_found(text: str, path: Path) -> InputError:
    if text.lower() in benchmarks():
        return InputError(
            f"{text} is a known benchmark, but only ta01 to ta80 are built in. Give the path of its file."
        )
    if os.sep in text or path.suffix:
        return InputError(f"{path}: there is no such file")
    message = f"{text!r} is neither a file nor an instance of the catalogue (ta01 to ta80)."
    padded = text.lower()[:2] + text[2:].zfill(2)
    if nearest := difflib.get_close_matches(padded, built_in_names(), n=1):
        message += f" Did you mean {nearest[0]!r}?"
    return InputError(message)
