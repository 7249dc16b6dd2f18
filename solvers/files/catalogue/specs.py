"""Expands the specs that name a campaign's instances."""

import fnmatch
import glob
import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from solvers.errors import InputError
from solvers.files.catalogue.benchmarks import benchmarks
from solvers.files.catalogue.loading import (
    Instance,
    catalogue_names,
    is_name,
    locate,
    printable,
    read_file,
    resolve,
    variant,
    variant_name,
    warn,
)
from solvers.files.catalogue.sources import sources
from solvers.files.catalogue.stored import stored_names
from solvers.files.formats.instances import require_format
from solvers.files.formats.packed import stem_of
from solvers.files.formats.tables.roles import Columns, parse_columns
from solvers.problems.lags import Beta, parse_beta

_log = logging.getLogger("makespan")
_RANGE = re.compile(r"([a-z]+)([0-9]{1,4})(a|_[ersv]data|)[-–]\1?([0-9]{1,4})\3")
_NOT_AN_INSTANCE = re.compile(
    r"\..*|~\$.*|(readme|licen[cs]e)(\..*)?|.*\.md|thumbs\.db|desktop\.ini", re.IGNORECASE
)

Found = tuple[Instance, str | None]  # with its file, unless it is built in
Betas = Beta | Sequence[Beta] | None


@dataclass(frozen=True)
class Group:
    """Specs with a format, maximum lags or columns of their own. None leaves what applies to all."""

    specs: Sequence[str]
    format: str | None = None
    max_lag: Betas = None
    columns: Columns = None


def expand_instances(
    specs: Iterable[str | os.PathLike[str] | Group | Instance],
    base: Path | None = None,
    format: str | None = None,
    max_lag: Betas = None,
    columns: Columns = None,
) -> list[Instance]:
    """The instances of names, ranges, files, collections, folders and globs, in the order given.

    Paths are relative to `base`. The names that come back are distinct: an instance given twice comes
    once, and different instances of one name are named by their paths. Each `max_lag` makes a variant.
    """
    require_format(format)
    parse_columns(columns)
    distinct: dict[tuple[str, str], tuple[Instance, str]] = {}  # each with its longer name
    for entry in [specs] if isinstance(specs, str) else specs:
        if isinstance(entry, Instance):
            longer = f"{entry.name}-{entry.problem.digest[:8]}"
            for instance in (variant(entry, beta) for beta in _betas(max_lag)):
                distinct.setdefault((instance.name, instance.problem.digest), (instance, longer))
            continue
        group = entry if isinstance(entry, Group) else Group([os.fspath(entry)])
        require_format(group.format)
        betas = _betas(max_lag if group.max_lag is None else group.max_lag)
        for spec in group.specs:
            for original, file in _expand(
                spec, base or Path(), group.format or format, group.columns or columns
            ):
                for beta in betas:
                    instance = variant(original, beta)
                    longer = variant_name(_name_by_path(original, file), beta) if file else instance.name
                    distinct.setdefault((instance.name, instance.problem.digest), (instance, longer))
    uses = Counter(name for name, _ in distinct)
    named: dict[str, Instance] = {}
    for instance, longer in distinct.values():
        name = longer if uses[instance.name] > 1 else instance.name
        if name in named:
            raise InputError(f"{name} is given twice, in formats that read it differently")
        named[name] = Instance(name, instance.problem)
    return list(named.values())


def _betas(max_lag: Betas) -> list[Decimal | None]:
    if isinstance(max_lag, str) or not isinstance(max_lag, Sequence):
        return [parse_beta(max_lag)]
    if not max_lag:
        raise InputError("the list of maximum lags is empty")
    return [parse_beta(beta) for beta in max_lag]


def _expand(spec: str, base: Path, format: str | None, columns: Columns) -> Iterator[Found]:
    path = locate(spec, base)
    by_name = not os.path.exists(path) and (spec.lower() in sources() or spec.lower() in stored_names())
    if is_name(spec) or by_name or not spec.strip():
        yield from ((instance, None) for instance in resolve(spec, base, format, columns))
    elif os.path.isdir(path):
        yield from _read_files(_folder_files(spec, path), base, format, columns)
    elif os.path.exists(path) or (":" in spec and os.path.isfile(locate(spec.rpartition(":")[0], base))):
        yield from ((instance, spec) for instance in resolve(spec, base, format, columns))
    elif "," in spec:
        for part in spec.split(","):
            yield from _expand(part.strip(), base, format, columns)
    elif names := names_in_range(spec):
        for name in names:
            yield from _expand(name, base, format, columns)
    elif re.search(r"[*?\[]", spec):
        yield from _matches(spec, base, format, columns)
    else:
        yield from ((instance, spec) for instance in resolve(spec, base, format, columns))


def names_in_range(spec: str) -> list[str]:
    """The benchmarks of a range such as `la01-la05`. Empty if `spec` has not that form."""
    if not (match := _RANGE.fullmatch(spec.lower())):
        return []
    family, first, ending, last = match[1], int(match[2]), match[3], int(match[4])
    if first > last:
        raise InputError(f"the range {spec} runs backwards")
    names = []
    for number in range(first, last + 1):
        spellings = f"{family}{number:02}{ending}", f"{family}{number}{ending}"
        known = [name for name in spellings if name in benchmarks() or name in sources()]
        if not known:
            raise InputError(f"{spec} is neither a file nor a range: the catalogue has no {spellings[0]}")
        names.append(known[0])
    return names


def _folder_files(spec: str, folder: Path) -> list[str]:
    try:
        names = [name for name in os.listdir(folder) if not _NOT_AN_INSTANCE.fullmatch(name)]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [os.path.join(spec, name) for name in names if not os.path.isdir(folder / name)]
    if not files:
        raise InputError(
            f"the folder {folder} holds no instance files. For its subfolders, write '{spec}/**'"
        )
    if len(files) < len(names):
        _log.warning("%s: subfolders are left out. To include them, write '%s/**'", folder, spec)
    return files


def _matches(pattern: str, base: Path, format: str | None, columns: Columns) -> Iterator[Found]:
    files = [
        file
        for file in glob.glob(os.path.expanduser(pattern), root_dir=base, recursive=True)
        if not os.path.isdir(base / file) and not _NOT_AN_INSTANCE.fullmatch(os.path.basename(file))
    ]
    if files:
        yield from _read_files(files, base, format, columns)
    elif names := [name for name in catalogue_names() if fnmatch.fnmatchcase(name.lower(), pattern.lower())]:
        yield from ((instance, None) for name in names for instance in resolve(name, base, format, columns))
    else:
        raise InputError(f"{pattern} matches no file and no instance of the catalogue")


def _read_files(files: list[str], base: Path, format: str | None, columns: Columns) -> Iterator[Found]:
    remarked: dict[str, list[Path]] = defaultdict(list)
    for file in sorted(
        files, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name)
    ):
        instances = read_file(
            locate(file, base),
            format,
            columns=columns,
            tell=lambda path, remark: remarked[remark].append(path),
        )
        yield from ((instance, file) for instance in instances)
    for remark, (first, *others) in remarked.items():
        warn(f"{first} and {len(others)} more" if others else first, remark)


def _name_by_path(instance: Instance, file: str) -> str:
    path = printable(file)
    if path == instance.name:
        return f"./{path}"
    return (
        path
        if instance.name == stem_of(Path(path)) or path.endswith(f":{instance.name}")
        else f"{path}:{instance.name}"
    )
