"""CSV and TSV."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from solvers.errors import InputError
from solvers.files.formats.tables.table import (
    HEADER_WITHIN,
    Layout,
    Record,
    Sheet,
    Table,
    cleaned,
    find_header,
    missing_columns,
)
from solvers.problems.decimals import Value, spelled
from solvers.problems.model import MAX_OPERATIONS

_DELIMITERS = ",;\t|"
_HEAD = 2**16  # characters, within which the header comes
_WRAPPED = 256  # lines, that a header with line breaks in its headings may take
_LONGEST_LINE = 2**20
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_LINE_WITH_DIGIT = re.compile(r"[0-9][^\n]*")
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_LEFT_ALONE = re.compile(
    r"[\W\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]*\d", re.IGNORECASE
)
_HARMLESS_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")


def find(text: str, layout: Layout, lacking: int = 0) -> tuple[str, Record] | None:
    """The delimiter and the header."""
    for number, start in _starts(text):
        for delimiter in _DELIMITERS:
            if delimiter in start and any(map(str.isalpha, start)):
                sheet = Sheet(_first_record(start, delimiter, number))
                if header := find_header(sheet, layout, lacking):
                    return delimiter, header
    return None


def read(text: str, layout: Layout) -> Table:
    if (found := find(text, layout)) is None:
        nearest = find(text, layout, lacking=1)
        raise missing_columns(layout, nearest[1] if nearest else None)
    most = MAX_OPERATIONS + HEADER_WITHIN
    if text.count("\n") > most and any(itertools.islice(_LINE_WITH_DIGIT.finditer(text), most, None)):
        raise InputError(f"the table is over the limit of {MAX_OPERATIONS:,} operations")
    delimiter, header = found
    above = [
        record
        for number, start in _starts(text)
        if number < header.line
        for record in _first_record(start, delimiter, number)
    ]
    *_, rest = text.split("\n", header.line - 1)
    body = itertools.islice(_records(rest, delimiter, header.line), 1, None)
    return Table(Sheet(body, delimiter), header, layout, above)


def write(rows: Sequence[Sequence[str | Value]], delimiter: str) -> bytes:
    """With a byte-order mark where Excel needs one to read the names."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [_escaped(cell) if isinstance(cell, str) else spelled(cell) for cell in row] for row in rows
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


def _records(text: str, delimiter: str, first: int) -> Iterator[Record]:
    reader = csv.reader(_lines(text, first), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            if any(cells := [cleaned(cell) for cell in cells]):
                yield Record(line, cells)
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: a quote is not closed, or is out of place ({error})") from None


def _lines(text: str, first: int) -> Iterator[str]:
    for number, line in enumerate(_LINE.finditer(text), first):
        if line.end() - line.start() > _LONGEST_LINE:
            raise InputError(f"line {number} is over the limit of {_LONGEST_LINE:,} characters")
        yield line[0].rstrip(" \n") + "\n"
