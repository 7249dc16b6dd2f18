"""The one place where files become text, and text becomes lines of numbers."""

import codecs
import gc
import io
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WHOLE_NUMBER = re.compile(r"([+-]?[0-9]{1,30})(?:\.0{0,2})?")  # 1.000 might mean a thousand
_DECIMAL_NUMBER = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_EMPTY_CELL = re.compile(r"[,;]\s*[,;]")
_SPACED_NUMBERS = re.compile(r'[0-9"]\s+["0-9-]')
_QUOTED_COMMA = re.compile(r'"[0-9]+,[0-9]+"')
_DECIMAL_COMMA = re.compile(r"(?<!\S)[0-9]+,[0-9]+(?!\S)")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# No problem within the limits needs more, and so they bound what a reader holds before it can refuse.
_MAX_LINES = 8_000_000
MAX_VALUES = 12_000_000
_MAX_OBJECTS = 3_100_000
_CHUNK = 2**20
_LONGEST_QUOTE = 40
_SEPARATORS = (b" ", b"\n", b"\r", b"\t", b",", b";", b"|")
_BINARY = (b"PK", b"\x93NUMPY", b"\x1f\x8b", _OLD_OFFICE)


class Line(NamedTuple):
    """A line that holds more than a comment."""

    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def length(self) -> int:
        """The number of its values."""
        return len(self.text.split())

    def has_letters(self) -> bool:
        return any(map(str.isalpha, self.text))

    def integers(self) -> list[int]:
        values = []
        for word in self.text.split():
            value = whole_number(word)
            if value is None:
                raise self.error(f"expected a whole number, but found {quoted(word)}")
            values.append(value)
        return values

    def amounts(self, count: int, kind: str) -> list[int]:
        """Exactly `count` whole numbers from 0 up."""
        values = self.integers()
        if len(values) != count:
            raise self.error(f"expected {count} {kind}s, but found {len(values)}")
        if min(values) < 0:
            raise self.error(f"the {kind} {min(values)} is negative")
        return values


class Text(str):
    """The text of a file, which is split into lines once, however many formats are tried."""

    @cached_property
    def lines(self) -> list[Line]:
        _require_at_most(self.count("\n"), _MAX_LINES, "lines")
        if len(self) > 2 * MAX_VALUES:
            words = 0
            for at in range(0, len(self), _CHUNK):
                words += len(self[at : at + _CHUNK].replace(",", " ").replace(";", " ").split())
                _require_at_most(words, MAX_VALUES, "values")
        stripped = (_spaced(line.partition("#")[0].strip()) for line in self.split("\n"))
        return [Line(number, line) for number, line in enumerate(stripped, 1) if line]


@contextmanager
def without_collections() -> Iterator[None]:
    """A reader makes millions of tuples and no cycles. Looking for cycles would take longer than it does."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size, data, is_text = os.fstat(file.fileno()).st_size, io.BytesIO(), True
            while max(size, data.tell()) <= MAX_FILE_BYTES and (chunk := file.read(_CHUNK)):
                is_text = is_text if data.tell() else not chunk.startswith(_BINARY)
                if is_text and size:
                    _require_short_values(chunk)
                data.write(chunk)  # a pipe has no size
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(size, data.tell()) > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data.getvalue()


def _require_short_values(data: bytes) -> None:
    for at in range(0, len(data) - _CHUNK + 1, _CHUNK):
        chunk = data[at : at + _CHUNK]
        if b"\0\0\0\0" not in chunk and not any(separator in chunk for separator in _SEPARATORS):
            raise InputError(f"no format fits: a single value is over {_CHUNK:,} bytes long")


def as_text(data: bytes) -> Text:
    """The text of a file, whatever its encoding, with `\\n` for every line end."""
    if data.startswith(_OLD_OFFICE):
        raise InputError("this is an xls workbook, or one with a password. Save it as plain xlsx or as CSV")
    _require_short_values(data)
    text = _decode(data)
    if "\0" in text:
        raise InputError("this is not a text file. If it is compressed, unpack it")
    text = text.replace("\ufeff", "").replace("\u200b", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if not text or text.isspace():
        raise InputError("the file is empty")
    return Text(text)


def is_code_page(data: bytes) -> bool:
    """Whether `as_text` has to guess what its letters are."""
    try:
        data.decode(_marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return True
    return False


def content_lines(text: str) -> list[Line]:
    """The lines of `text`, less blank ones and `#` comments, with spaces between their values."""
    return (text if isinstance(text, Text) else Text(text)).lines


def search(pattern: re.Pattern[str], text: str, word: str) -> bool:
    """Whether a `pattern` that needs a `word` occurs. Looking for the word is far quicker in a long file."""
    return word in text.lower() and pattern.search(text) is not None


def _spaced(line: str) -> str:
    """Undoes a spreadsheet's delimiters, quotes and decimal commas. An empty cell stays, to be refused."""
    if "," not in line and ";" not in line and '"' not in line:
        return line
    line = line.strip(",; \t")
    if _EMPTY_CELL.search(line):
        return line
    if ";" not in line and not _SPACED_NUMBERS.search(line) and not _QUOTED_COMMA.search(line):
        line = line.replace(",", " ")
    line = line.replace(";", " ").replace('","', " ").replace('"', "")
    return _DECIMAL_COMMA.sub(lambda number: _with_point(number[0]), line).strip()


def _with_point(number: str) -> str:
    return number if MAYBE_THOUSANDS.fullmatch(number) else number.replace(",", ".")


def _require_at_most(count: int, limit: int, kind: str) -> None:
    if count > limit:
        raise InputError(f"the file is over the limit of {limit:,} {kind}")


def parse_json(text: str) -> Any:
    """Reads JSON. Numbers with a fraction stay text, so that none is rounded; repeated keys are refused."""
    _require_at_most(text.count("{") + text.count("["), _MAX_OBJECTS, "objects and lists")
    _require_at_most(text.count(","), MAX_VALUES, "values")
    try:
        return json.loads(text, object_pairs_hook=_object, parse_float=str, parse_int=_json_integer)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def json_text(value: object, ensure_ascii: bool = True) -> str:
    """JSON in which each `Decimal` is a number with all its digits. `json` can only quote or round one."""
    mark = os.urandom(16).hex()

    def marked(number: object) -> str:
        if not isinstance(number, Decimal):
            raise TypeError(f"JSON cannot hold a {type(number).__name__}")
        return f"{mark}{number:f}{mark}"

    text = json.dumps(value, default=marked, ensure_ascii=ensure_ascii)
    return text.replace(f'"{mark}', "").replace(f'{mark}"', "")


def decimal_number(value: object) -> Decimal | None:
    """`value` as an exact decimal, if it is an integer or spells a number."""
    if isinstance(value, str):
        return Decimal(value) if _DECIMAL_NUMBER.fullmatch(value.strip()) else None
    return Decimal(value) if type(value) is int else None


def whole_number(value: object) -> int | None:
    """`value` as an integer, if it is one or spells one."""
    if isinstance(value, str):
        match = _WHOLE_NUMBER.fullmatch(value.strip())
        return int(match[1]) if match else None
    return value if type(value) is int else None


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def _marked_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _decode(data: bytes) -> str:
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(f"byte {error.start} is not valid {encoding} text") from None
        # All code pages agree on digits, so the choice can only change titles, comments and names.
        return data.decode("cp1252", errors="replace")


def _json_integer(digits: str) -> int | str:
    return int(digits) if _WHOLE_NUMBER.fullmatch(digits) else digits


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"a JSON object has the key {quoted(key)} twice")
        members[key] = value
    return members
