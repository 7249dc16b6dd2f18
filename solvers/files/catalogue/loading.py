"""Finds the instances behind a name, a file, or a member of a collection."""

import difflib
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from solvers.errors import InputError, unknown_name
from solvers.files.catalogue.benchmarks import benchmarks, built_in_names
from solvers.files.catalogue.generated import generated, is_generated
from solvers.files.catalogue.generator import taillard_problem
from solvers.files.catalogue.recognised import MOST_OPERATIONS
from solvers.files.catalogue.sources import fetch_command, recognise_published
from solvers.files.catalogue.stored import stored_names, stored_problem
from solvers.files.formats import flexible, native
from solvers.files.formats.instances import read_members, require_format
from solvers.files.formats.packed import stem_of
from solvers.files.formats.tables.roles import Columns, parse_columns
from solvers.files.formats.text import read_bytes
from solvers.files.printing import printable
from solvers.problems.decimals import spelled
from solvers.problems.lags import Beta, parse_beta, with_max_lag
from solvers.problems.model import Problem

LAG_MARK = "-lag"  # between the name of a job shop and the beta of its variant
_log = logging.getLogger("makespan")


@dataclass(frozen=True)
class Instance:
    name: str
    problem: Problem


def load_instance(
    name_or_path: str | os.PathLike[str],
    format: str | None = None,
    max_lag: Beta | None = None,
    columns: Columns = None,
) -> Instance:
    """The instance with a catalogue name, in a file, or in a collection as `FILE:NAME` or `FILE:NUMBER`.

    `max_lag` makes it the time-lag variant, in which a job waits at most that times its mean duration.
    `columns` names a table's columns, as in {"job": "Order", "machine": "Cell"} or "job=Order,machine=Cell".
    """
    require_format(format)
    parse_columns(columns)
    beta = parse_beta(max_lag)
    first, *others = resolve(name_or_path, Path(), format, columns)
    if others:
        example = first.name if is_generated(str(name_or_path)) else f"{name_or_path}:{first.name}"
        raise InputError(
            f"{name_or_path} holds {len(others) + 1} instances, {first.name} to {others[-1].name}. "
            f"Name one, as in {example}"
        )
    return variant(first, beta)


def save_instance(instance: Problem | Instance, path: str | os.PathLike[str]) -> None:
    """Writes the project's own JSON format, which holds every feature."""
    problem = instance.problem if isinstance(instance, Instance) else instance
    Path(path).write_text(native.write(problem), encoding="utf-8")


def variant(instance: Instance, max_lag: Beta | None) -> Instance:
    """The time-lag variant, under a name such as `la01-lag0.5`."""
    beta = parse_beta(max_lag)
    try:
        return Instance(variant_name(instance.name, beta), with_max_lag(instance.problem, beta))
    except InputError as error:
        raise InputError(f"{instance.name}: {error}") from None


def variant_name(name: str, beta: Decimal | None) -> str:
    return name if beta is None else f"{name}{LAG_MARK}{spelled(beta)}"


def is_name(spec: str) -> bool:
    """Whether `spec` stands for instances that need no file."""
    return spec.lower() in built_in_names() or is_generated(spec)


def catalogue_names() -> list[str]:
    """Those built in, and then those imported or fetched."""
    return [*built_in_names(), *stored_names().values()]


def resolve(
    spec: str | os.PathLike[str], base: Path, format: str | None, columns: Columns = None
) -> list[Instance]:
    """The instances that a name or a path stands for. A path object is never taken for a name."""
    text = os.fspath(spec)
    if not text.strip():
        raise InputError("the name of an instance is empty")
    path = locate(text, base)
    if isinstance(spec, str) and is_name(text):
        if os.path.isfile(path):
            _log.warning("Using the catalogue's %s. For the file of that name, write ./%s", text, text)
        if is_generated(text):
            return [Instance(name, problem) for name, problem in generated(text).items()]
        return [built_in(text.lower())]
    if isinstance(spec, str) and not os.path.isfile(path) and (name := stored_names().get(text.lower())):
        return [Instance(name, stored_problem(name))]
    if os.path.exists(path):
        return read_file(path, format, columns=columns)
    file, _, member = text.rpartition(":")
    if file and os.path.exists(locate(file, base)):
        return read_file(locate(file, base), format, member, columns=columns)
    raise _not_found(text, path)


def locate(text: str, base: Path) -> Path:
    return base / os.path.expanduser(text)


def built_in(name: str) -> Instance:
    benchmark = benchmarks()[name]
    assert benchmark.seeds is not None
    return Instance(name, taillard_problem(benchmark.jobs, benchmark.machines, *benchmark.seeds))


def warn(file: object, remark: str) -> None:
    _log.warning("%s: %s", file, remark)


def read_file(
    path: Path,
    format: str | None,
    wanted: str | None = None,
    tell: Callable[[Path, str], None] = warn,
    columns: Columns = None,
) -> list[Instance]:
    """A file's instances, or only the one whose name, or number from 1, is `wanted`."""
    members = read_members(path, format, columns)
    if members[0].problem.size <= MOST_OPERATIONS and format in (None, flexible.NAME) and path.is_file():
        recognise_published(read_bytes(path), members[0].problem)
    stem = printable(stem_of(path))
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
    for remark in dict.fromkeys(remark for member in named.values() for remark in member.remarks):
        tell(path, remark)
    return [Instance(name, member.problem) for name, member in named.items()]


def _not_found(text: str, path: Path) -> InputError:
    shop, mark, beta = text.lower().rpartition(LAG_MARK)
    if mark and (shop in benchmarks() or is_generated(shop)):
        return InputError(f"{text} is the name of a variant. To make it, give {shop} and --max-lag {beta}")
    if command := fetch_command([text]):
        return InputError(
            f"{text} is a known benchmark, but is not in the catalogue yet. Get it with {command}, "
            "or add a file of yours with `makespan instances import PATH`."
        )
    if text.lower().startswith(("random-", "workflow-")) and os.sep not in text:
        return InputError(
            f"{text!r} is neither a file nor the name of a generated instance, "
            "such as random-11x11-7, random-11x11-1..50 or workflow-10x10-lf1.3-7"
        )
    if os.sep in text or path.suffix:
        return InputError(f"{path}: there is no such file")
    message = f"{text!r} is neither a file nor an instance of the catalogue."
    padded = text.lower()[:2] + text[2:].zfill(2)
    if nearest := difflib.get_close_matches(padded, [*built_in_names(), *stored_names()], n=1):
        message += f" Did you mean {nearest[0]!r}?"
    return InputError(message)
