"""Tells the format of a text by its lines of numbers. A guess is announced, and a doubt is refused."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from solvers.errors import InputError
from solvers.files.formats import (
    due_dates,
    flexible,
    flowshop,
    matrices,
    orlib,
    setups,
    standard,
    taillard,
    timelag,
)
from solvers.files.formats.outline import Outline, is_label, outline_or_none, prose
from solvers.files.formats.readers import read_as
from solvers.files.formats.shop import Member, sizes, skip_title
from solvers.files.formats.text import Line, content_lines, decimal_number, quoted, whole_number
from solvers.problems.model import Problem

_HEAD = 2**16
_SAMPLE = 100  # lines. Most of them decide, so that a fault in one is reported as such
_FEW = 2  # faulty lines, which cast no doubt on a format
_NO_ACCIDENT = 6  # operations
_RUNS_SHOWN = 5
_OPEN_OR_FLOW = (
    "a bare matrix is read as an open shop, whose jobs take their machines in any order. If it is a flow "
    "shop, give --format flowshop. --format openshop silences this"
)


def read(text: str) -> list[Member]:
    _require_possible_header(text)
    for format, recognises in (("orlib", orlib.recognises), ("timelag", timelag.recognises)):
        if recognises(text):
            return read_as(format, text)
    head = outline_or_none(content_lines(text))
    if (head is None or not head.is_plain) and (member := standard.without_header(text)):
        return [member]
    if head and len(head.extras) == 3 and _is_flow_matrix(head):
        return read_as(matrices.FLOW_SHOP, text)
    if taillard.recognises(text):
        return read_as("taillard", text, lambda text: taillard.read(text, by_machine=None))
    if head is None:
        raise _without_outline(text)
    return _read_outlined(text, head)


def _require_possible_header(text: str) -> None:
    """Refuses a long file by its first line of numbers, before the rest is split."""
    if len(text) > _HEAD:
        header = next((line for line in content_lines(text[:_HEAD])[:-1] if not line.has_letters()), None)
        if header and len(words := header.text.split()) == 2 and all(map(whole_number, words)):
            sizes(header)


def _without_outline(text: str) -> InputError:
    with suppress(InputError):
        header = skip_title(content_lines(text))[0]
        if len(words := header.text.split(maxsplit=2)) == 2 and None not in map(whole_number, words):
            try:
                sizes(header)
            except InputError as error:
                return error
    return no_format(text)


def _read_outlined(text: str, head: Outline) -> list[Member]:
    """Small numbers can be valid as a flexible shop and as something else."""
    sample = _sample(head)
    looks_flexible = len(head.extras) <= 1 and 2 * sum(map(flexible.fits, sample)) >= max(len(sample), 1)
    if setups.recognises(text) and not (looks_flexible and len(head.rows) <= head.jobs):
        return _first_valid(text, "setup", flexible.NAME)
    wrapped = len(head.extras) == 1 and len(head.rows) > head.jobs
    if not (looks_flexible or wrapped):
        return _read_by_lengths(text, head)
    as_flexible = _valid(flexible.NAME, text)
    if as_flexible and (None in map(whole_number, head.extras) or _is_no_accident(as_flexible[0].problem)):
        return as_flexible
    try:
        members = _read_by_lengths(text, head)
    except InputError:
        if as_flexible or (looks_flexible and (head.extras or not _is_nearly_standard(head))):
            return as_flexible or _first_valid(text, flexible.NAME, "setup")
        raise
    if as_flexible and not head.is_plain:
        raise _ambiguity([flexible.NAME, "standard" if _valid("standard", text) else matrices.OPEN_SHOP])
    remark = "the file is valid as a flexible job shop too. If it is one, give --format flexible"
    return [member.remarking(remark) for member in members] if as_flexible else members


def _is_no_accident(problem: Problem) -> bool:
    """Whether too many counts come out right for the file to be in another format."""
    return problem.size >= max(2 * len(problem.jobs), _NO_ACCIDENT)


def _read_by_lengths(text: str, head: Outline) -> list[Member]:
    lengths = Counter(row.length() for row in _sample(head))
    usual = next((length for length, count in lengths.items() if 2 * count > lengths.total()), None)
    if usual == 2 * head.machines + due_dates.ENDING and head.is_plain:
        return _read_with_due_dates(text, head)
    if usual == head.machines:
        return _read_matrix(text, head)
    try:
        return read_as("standard", text)
    except InputError as error:
        if _is_flow_matrix(head) and not all(standard.fits(row, head.machines) for row in _sample(head)):
            return read_as(matrices.FLOW_SHOP, text)
        valid = [format for format in due_dates.PUBLISHED if _valid(format, text)]
        hint = f". If it has due dates, give {_options(valid)}" if valid else ""
        raise InputError(f"{error if _is_nearly_standard(head) else no_format(text)}{hint}") from None


def _read_matrix(text: str, head: Outline) -> list[Member]:
    format = matrices.FLOW_SHOP if flowshop.is_marked(text, head) else matrices.OPEN_SHOP
    if pairs := _valid("standard", text):
        if _valid(format, text):
            raise _ambiguity([format, "standard"])
        return pairs
    members = read_as(format, text)
    if format == matrices.FLOW_SHOP:
        return [
            one.remarking("the file calls it a flow shop. For an open shop, give --format openshop")
            for one in members
        ]
    said = re.search(r"open[ _-]?shop", prose(text)) and "flow" not in prose(text)
    return members if said else [member.remarking(_OPEN_OR_FLOW) for member in members]


def _read_with_due_dates(text: str, head: Outline) -> list[Member]:
    """Nearly any such file is valid in several formats, so one is never chosen in silence."""
    likely = due_dates.likely_formats([row.text.split() for row in head.rows[: head.jobs]])
    if len(likely) > 1 and any(_valid(format, text) for format in likely):
        raise _ambiguity(likely)
    (member,) = read_as(likely[0], text)
    others = ", ".join(
        f"{name} ({ending})" for name, ending in due_dates.ENDINGS.items() if name != likely[0]
    )
    remark = (
        f"read in the {likely[0]} format, which it resembles: each line ends in the "
        f"{due_dates.ENDINGS[likely[0]]}. Or else give --format, with one of {others}"
    )
    return [member.remarking(remark)]


def _is_flow_matrix(head: Outline) -> bool:
    rows = list(itertools.islice(itertools.dropwhile(is_label, head.rows), head.machines + 1))
    full = sum(1 for _ in itertools.takewhile(lambda row: row.length() == head.jobs, rows))
    return full == head.machines or (len(head.extras) == 3 and len(rows) > 0 and full > 0)


def _is_nearly_standard(head: Outline) -> bool:
    """Whether the format is certain enough for a line to be blamed."""
    sample = _sample(head)
    faulty = sum(not standard.fits(row, head.machines) for row in sample)
    return 2 * faulty < len(sample) or (
        faulty <= _FEW and head.is_plain and len(head.rows) <= head.jobs + _FEW
    )


def _sample(head: Outline) -> list[Line]:
    rows = list(itertools.dropwhile(is_label, head.rows))[: head.jobs]
    size = sum(len(row.text) for row in rows[:_SAMPLE]) // _HEAD
    return rows[:: max(1 + len(rows) // _SAMPLE, size)]


def no_format(text: str) -> InputError:
    """Says what was seen, and blames no line."""
    lines = content_lines(text)
    runs = [(shape, sum(1 for _ in run)) for shape, run in itertools.groupby(map(_shape, lines[:10_000]))]
    seen = [f"{count:,} line{'s' * (count > 1)} of {shape}" for shape, count in runs[:_RUNS_SHOWN]]
    more = ", and more" if len(runs) > _RUNS_SHOWN or len(lines) > 10_000 else ""
    if not lines:
        return InputError("no format fits: there are only comments, and no line of `jobs machines`")
    return InputError(
        f"no format fits. The file begins {quoted(lines[0].text)}, and has {', then '.join(seen)}{more}. "
        "Name a --format to see where it departs from that one, or save it as a table with the headings "
        "job, machine, duration"
    )


def _shape(line: Line) -> str:
    words = line.text.split(maxsplit=10_000)
    if any(decimal_number(word) is None for word in words[:100]):
        return "text"
    return "many numbers" if len(words) > 10_000 else f"{len(words):,} number{'s' * (len(words) > 1)}"


def _first_valid(text: str, likely: str, other: str) -> list[Member]:
    try:
        return read_as(likely, text)
    except InputError:
        if members := _valid(other, text):
            return members
        raise


def _valid(format: str, text: str) -> list[Member] | None:
    try:
        return read_as(format, text)
    except InputError:
        return None


def _ambiguity(formats: Iterable[str]) -> InputError:
    return InputError(
        f"the file fits more than one format, and they read it differently. Give {_options(formats)}"
    )


def _options(formats: Iterable[str]) -> str:
    return " or ".join(f"--format {format}" for format in formats)
