"""Reads a file of instances in any format."""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from solvers.errors import InputError, unknown_name
from solvers.files.formats import (
    due_dates,
    jsplib,
    native,
    openshop,
    orlib,
    setups,
    standard,
    taillard,
    timelag,
)
from solvers.files.formats.packed import unpacked
from solvers.files.formats.shop import Member, sizes, skip_title
from solvers.files.formats.tables import delimited, operations, workbook
from solvers.files.formats.tables.table import missing_columns
from solvers.files.formats.text import (
    as_text,
    content_lines,
    is_code_page,
    read_bytes,
    whole_number,
    without_collections,
)


def _read_json(text: str) -> list[Member]:
    return native.read(text) if native.recognises(text) else jsplib.read(text)


READERS = {
    "standard": standard.read,
    "orlib": orlib.read,
    "taillard": taillard.read,
    "json": _read_json,
    "openshop": openshop.read,
    "setup": setups.read,
    "timelag": timelag.read,
    "beck-refalo": due_dates.read_beck_refalo,
    "morton-pentico": due_dates.read_morton_pentico,
    native.NAME: native.read,
    operations.NAME: operations.read,
}
# The formats that have a mark or a layout of their own.
_RECOGNISERS = {
    native.NAME: native.recognises,
    "json": jsplib.recognises,
    "orlib": orlib.recognises,
    "timelag": timelag.recognises,
    "taillard": taillard.recognises,
    "setup": setups.recognises,
}
# The others are all `jobs machines` over a line for each job.
_MATRICES = ("openshop", "standard")
_WITH_DUE_DATES = ("beck-refalo", "morton-pentico")
_HEAD = 2**16


def require_format(format: str | None) -> None:
    if format is not None and format not in READERS:
        raise unknown_name("format", format, READERS)


def read_members(path: Path, format: str | None = None) -> list[Member]:
    """Every problem in a file. Without a `format`, the content decides."""
    require_format(format)
    try:
        with without_collections():
            return members_in(read_bytes(path), format)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def members_in(data: bytes, format: str | None = None) -> list[Member]:
    data = unpacked(data)
    if workbook.recognises(data):
        if format not in (None, operations.NAME):
            raise InputError(f"this is not a text file in the {format} format. For xlsx, leave out --format")
        return [operations.from_table(workbook.read(data, operations.LAYOUT))]
    text = as_text(data)
    members = _read(text, format) if format else _read_by_content(text)
    for member in members:
        names = [*(member.problem.job_names or ()), *(member.problem.machine_names or ())]
        if (name := next((name for name in names if not name.isascii()), None)) and is_code_page(data):
            member.remarks.append(code_page_remark(name))
    return members


def code_page_remark(sample: str) -> str:
    return f"the file is not Unicode, and is read as Windows-1252. If {sample!r} is wrong, save it as UTF-8"


def _read_by_content(text: str) -> list[Member]:
    if not text.lstrip().startswith("{") and operations.recognises(text):
        return operations.read(text)
    _require_possible_header(text)
    try:
        format = next((name for name, fits in _RECOGNISERS.items() if fits(text)), None)
        return _read(text, format) if format else _read_unmarked(text)
    except InputError:
        _, header = delimited.find(text, operations.LAYOUT, lacking=1) or (None, None)
        if header and [cell.lower() for cell in header.cells if cell] != ["jobs", "machines"]:
            raise missing_columns(operations.LAYOUT, header) from None
        raise


def _require_possible_header(text: str) -> None:
    """Refuses a long file by its first line of numbers, before the rest is split."""
    if len(text) > _HEAD and not jsplib.recognises(text[:_HEAD]):
        header = next((line for line in content_lines(text[:_HEAD])[:-1] if not line.has_letters()), None)
        if header and len(words := header.text.split()) == 2 and all(map(whole_number, words)):
            sizes(header)


def _read(text: str, format: str) -> list[Member]:
    try:
        return READERS[format](text)
    except InputError as error:
        raise InputError(f"{error} (read in the {format} format)") from None


def _read_unmarked(text: str) -> list[Member]:
    """The lines' lengths tell the format. Most lines decide, so that a fault in one is reported as such."""
    try:
        header, *lines = skip_title(content_lines(text))
        jobs, machines = sizes(header)
    except InputError:
        return _read(text, "standard")
    sample = lines[: jobs : 1 + jobs // 100]
    rows = [line.text.split(maxsplit=2 * machines + due_dates.ENDING) for line in sample]
    usual = {length for length, count in Counter(map(len, rows)).items() if 2 * count > len(rows)}
    if 2 * machines + due_dates.ENDING in usual:
        return _read_with_due_dates(text, [line.text.split() for line in lines[:jobs]])
    if machines in usual:
        valid = _valid_among(_MATRICES, text)
        if len(valid) > 1:
            raise _ambiguity(valid)
        return _read(text, valid[0] if valid else "openshop")
    try:
        return _read(text, "standard")
    except InputError as error:
        if valid := _valid_among(_WITH_DUE_DATES, text):
            raise InputError(f"{error}. If it has due dates, give {_options(valid)}") from None
        raise


def _read_with_due_dates(text: str, rows: list[list[str]]) -> list[Member]:
    """Nearly any such file is valid in both formats, so one is never chosen in silence."""
    typical = due_dates.typical_format(rows)
    if typical is None and _valid_among(_WITH_DUE_DATES, text):
        raise _ambiguity(_WITH_DUE_DATES)
    (member,) = _read(text, typical or "beck-refalo")
    (other,) = set(_WITH_DUE_DATES) - {typical}
    remark = f"read in the {typical} format, which it resembles. If it is {other}, say so with --format"
    return [dataclasses.replace(member, remarks=[*member.remarks, remark])]


def _valid_among(formats: Iterable[str], text: str) -> list[str]:
    valid = []
    for format in formats:
        with suppress(InputError):
            READERS[format](text)
            valid.append(format)
    return valid


def _ambiguity(formats: Iterable[str]) -> InputError:
    return InputError(
        f"the file could be in two formats, which read it differently. Give {_options(formats)}"
    )


def _options(formats: Iterable[str]) -> str:
    return " or ".join(f"--format {format}" for format in formats)
