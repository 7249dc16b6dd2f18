"""CSV and TSV."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from solvers.errors import InputError
from solvers.files.formats.clock import Time, written
from solvers.files.formats.tables.headings import Layout
from solvers.files.formats.tables.table import (
    HEADER_WITHIN,
    Record,
    Sheet,
    Table,
    cleaned,
    find_header,
    missing_columns,
)
from solvers.problems.model import MAX_OPERATIONS

DELIMITERS = ",;\t|"
_HEAD = 2**16  # characters, within which the header comes
_WRAPPED = 256  # lines, that a header with line breaks in its headings may take
_LONGEST_LINE = 2**20
_LETTER = re.compile(r"[^\W\d_]")
_LINE_WITH_DIGIT = re.compile(r"[0-9][^\n]*")
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_LEFT_ALONE = re.compile(
    r"[\W\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]*\d", re.IGNORECASE
)
_HARMLESS_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")


def find(
    text: str, layout: Layout, lacking: int = 0, delimiters: str = DELIMITERS
) -> tuple[str, Record] | None:
    """The delimiter and the header."""
    for number, start in _starts(text):
        for delimiter in delimiters:
            if delimiter in start and _LETTER.search(start):
                one_row = Sheet(_first_record(start, delimiter, number))
                if header := find_header(one_row, layout, lacking):
                    return delimiter, header
    return None


def read(text: str, layout: Layout, delimiters: str = DELIMITERS) -> Table:
    if (found := find(text, layout, delimiters=delimiters)) is None:
        nearest = find(text, layout, lacking=1)
        raise missing_columns(layout, nearest[1] if nearest else None)
    return Table(sheet(text, *found), found[1], layout, above(text, *found))


def first_records(text: str, delimiter: str) -> list[Record]:
    """Those among which the header may be. None where no line has both the delimiter and letters."""
    starts = list(_starts(text))
    if not any(delimiter in start and _LETTER.search(start) for _, start in starts):
        return []
    return [record for number, start in starts for record in _first_record(start, delimiter, number)]


def above(text: str, delimiter: str, header: Record) -> list[Record]:
    starts = itertools.takewhile(lambda start: start[0] < header[0], _starts(text))
    return [record for number, start in starts for record in _first_record(start, delimiter, number)]


def sheet(text: str, delimiter: str, header: Record) -> Sheet:
    """The rows under the header."""
    most = MAX_OPERATIONS + HEADER_WITHIN
    if text.count("\n") > most and any(itertools.islice(_LINE_WITH_DIGIT.finditer(text), most, None)):
        raise InputError(f"the table is over the limit of {MAX_OPERATIONS:,} operations")
    *_, rest = text.split("\n", header[0] - 1)
    return Sheet(itertools.islice(_records(rest, delimiter, header[0]), 1, None), delimiter)


def write(rows: Sequence[Sequence[str | Time]], delimiter: str) -> bytes:
    """With a byte-order mark where Excel needs one to read the names."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [_escaped(cell) if isinstance(cell, str) else written(cell) for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def unescaped(name: str) -> str:
    """Undoes what `write` does to keep a name text."""
    return re.sub(r"(^|[,;] *)'", r"\1", name)


def _escaped(name: str) -> str:
    """An apostrophe marks text. It also goes where a spreadsheet of another country would split the name."""
    name = re.sub(r"""([,;] *)(?=[-=+@'"])""", r"\1'", name)
    return f"'{name}" if _NOT_LEFT_ALONE.match(name) and not _HARMLESS_NUMBER.fullmatch(name) else name


def _starts(text: str) -> Iterator[tuple[int, str]]:
    """Each line at which the header may begin, with those that a quoted cell may run on to.

    Each is read afresh, so that a stray quote in a title does no harm.
    """
    lines = text[:_HEAD].split("\n")
    filled = (at for at, line in enumerate(lines) if line.strip(" ,;\t|"))
    for at in itertools.islice(filled, HEADER_WITHIN):
        yield at + 1, "\n".join(lines[at : at + _WRAPPED]) if '"' in lines[at] else lines[at]


def _first_record(text: str, delimiter: str, line: int) -> Iterator[Record]:
    with suppress(InputError):
        yield from itertools.islice(_records(text, delimiter, line), 1)


class _Cleaned(dict[str, str]):
    """Most cells repeat, so each is cleaned once and held once."""

    def __missing__(self, cell: str) -> str:
        self[cell] = clean = cleaned(cell)
        return clean


def _records(text: str, delimiter: str, first: int) -> Iterator[Record]:
    lines = itertools.chain.from_iterable(_blocks(text, first))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line, clean = first, _Cleaned().__getitem__
    try:
        for cells in reader:
            if any(cells := [*map(clean, cells)]):
                yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: a quote is not closed, or is out of place ({error})") from None


def _blocks(text: str, first: int) -> Iterator[list[str]]:
    """The lines, many at a time."""
    at = 0
    while at < len(text):
        end = text.find("\n", at + _HEAD) + 1 or len(text)
        last = max(at, text.rfind("\n", at, end - 1) + 1)
        if end - last > _LONGEST_LINE:
            number = first + text.count("\n", 0, last)
            raise InputError(f"line {number} is over the limit of {_LONGEST_LINE:,} characters")
        yield [line.rstrip(" ") + "\n" for line in text[at:end].removesuffix("\n").split("\n")]
        at = end
