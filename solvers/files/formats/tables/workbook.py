"""xlsx, through openpyxl, which is imported only here and only when needed."""

import io
import itertools
import re
import string
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from solvers.errors import InputError
from solvers.files.formats.clock import Time, written
from solvers.files.formats.tables.headings import Layout
from solvers.files.formats.tables.table import (
    Broken,
    Number,
    Record,
    Sheet,
    Table,
    cleaned,
    find_header,
    missing_columns,
)
from solvers.files.formats.text import MAX_FILE_BYTES

_DIGITS = 15  # that a spreadsheet keeps of a number
_MAX_ROWS = 2**20  # of a sheet, by the format
_MAX_COLUMNS = 256
_MAX_EXPANSION = 100  # real workbooks expand 5 to 30 times
_ALWAYS_ALLOWED = 4 * 2**20
_CHUNK = 2**20
_FORMULA = re.compile(rb"<(\w{1,20}:)?f[ >/]")
# Writers that cannot calculate set this, and save 0 for each result. openpyxl takes its absence for true.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)["']""")
_DAY_ZERO = datetime(1899, 12, 31)

Sheets = dict[str, Callable[[], Sheet]]  # the visible ones, each to be read from its start


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read(data: bytes, layout: Layout) -> Table:
    """The one sheet that has the headings."""
    with opened(data) as sheets:
        found = headers(sheets, layout)
        require_one(found)
        for name, header in found.items():
            return Table(below(sheets[name](), header), header, layout, above(sheets[name](), header))
        for name, header in headers(sheets, layout, lacking=1).items():
            raise missing_columns(layout, header, sheets[name]().place)
    raise missing_columns(layout, None)


@contextmanager
def opened(data: bytes) -> Iterator[Sheets]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        with _as_input_errors():
            sheets = _sheets(data)
        yield sheets


def headers(sheets: Sheets, layout: Layout, lacking: int = 0) -> dict[str, Record]:
    return {name: header for name in sheets if (header := find_header(sheets[name](), layout, lacking))}


def require_one(names: Collection[str]) -> None:
    if len(names) > 1:
        raise InputError(
            f"the sheets {' and '.join(map(repr, names))} each hold a table. Hide or remove all but one"
        )


def above(sheet: Sheet, header: Record) -> list[Record]:
    return list(itertools.takewhile(lambda record: record[0] < header[0], sheet.records))


def below(sheet: Sheet, header: Record) -> Sheet:
    return sheet._replace(records=itertools.dropwhile(lambda record: record[0] <= header[0], sheet.records))


def write(rows: Sequence[Sequence[str | Time]], title: str) -> bytes:
    """Names are text cells, never formulas. So is a number that a spreadsheet would round."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for letter, value in zip(string.ascii_uppercase, rows[-1], strict=False):
        if isinstance(value, datetime):
            sheet.column_dimensions[letter].width = 20  # or else it shows as ####

    def cell(value: str | Time) -> Any:
        if isinstance(value, int | Decimal) and len(Decimal(value).as_tuple().digits) <= _DIGITS:
            return value
        if isinstance(value, datetime | timedelta) and "." not in written(value):
            moment = WriteOnlyCell(sheet, value)
            shape = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "[h]:mm"
            moment.number_format = shape + ":ss" * (written(value).count(":") > 1)
            return moment
        text = WriteOnlyCell(sheet, value if isinstance(value, str) else written(value))
        text.data_type, text.number_format = "s", "@"
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of every kind, from zlib's to KeyError
        raise InputError(
            f"this is not a text file, nor an xlsx workbook that can be read ({str(error)[:200]})"
        ) from None


def _sheets(data: bytes) -> Sheets:
    has_formulas, uncalculated = _inspect(data)

    from openpyxl import load_workbook

    def load(data_only: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    values, formulas = load(True), load(False) if has_formulas else None

    def records(name: str) -> Iterator[Record]:
        with _as_input_errors():
            yield from _records(values[name], formulas and formulas[name], uncalculated)

    def sheet(name: str) -> Sheet:
        return Sheet(records(name), name=name)

    return {
        page.title: partial(sheet, page.title) for page in values.worksheets if page.sheet_state == "visible"
    }


def _inspect(data: bytes) -> tuple[bool, bool]:
    """Refuses an archive that expands too far. Tells whether it may hold formulas, and uncalculated ones.

    `zipfile` never gives more of a member than its stated size.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        if size > min(MAX_FILE_BYTES, max(_ALWAYS_ALLOWED, _MAX_EXPANSION * len(data))):
            raise InputError(
                f"the workbook expands to {size // 2**20:,} MiB. The limit is {MAX_FILE_BYTES // 2**20} MiB, "
                f"and {_MAX_EXPANSION} times its size. Save the sheet as CSV"
            )
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise ValueError("it is compressed in a way that xlsx does not allow")
        found = uncalculated = False
        for member in members:
            with archive.open(member) as part:
                tail = b""
                while chunk := part.read(_CHUNK):  # to the end, where a false size fails the checksum
                    found = found or bool(_FORMULA.search(tail + chunk))
                    uncalculated = uncalculated or bool(_UNCALCULATED.search(tail + chunk))
                    tail = chunk[-32:]
        return found, uncalculated


def _records(page: Any, formulas: Any, uncalculated: bool) -> Iterator[Record]:
    sources: Any = itertools.repeat(())
    page.reset_dimensions()  # the stated ones may be wrong, and rows past them would be lost
    if formulas is not None:
        formulas.reset_dimensions()
        sources = formulas.iter_rows()
    for number, (row, source) in enumerate(zip(page.iter_rows(), sources, strict=False), 1):
        if number > _MAX_ROWS:
            raise InputError(f"the sheet {page.title!r} is over the limit of {_MAX_ROWS:,} rows")
        pairs = itertools.zip_longest(row[:_MAX_COLUMNS], source[:_MAX_COLUMNS])
        cells = [_text(cell, formula, uncalculated) for cell, formula in pairs]
        if any(cells):
            yield number, cells


def _text(cell: Any, source: Any, uncalculated: bool) -> str:
    value, is_formula = cell.value, source is not None and source.data_type == "f"
    if is_formula and uncalculated and value == 0:
        return Broken("a formula that was saved as 0, uncalculated. Recalculate the workbook and save it")
    if value is None:
        if is_formula and cell.data_type == "n":
            return Broken("a formula whose result was not saved. Open the workbook and save it again")
        return ""
    if cell.data_type == "e":
        return Broken(f"the error {value}")
    if isinstance(value, datetime) and value.year == 1900:  # a length of over a day, shown as h:mm
        value -= _DAY_ZERO
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    if isinstance(value, timedelta):
        length = written(value)
        return length if length.count(":") > 1 else f"{length}:00"  # so that it cannot be minutes and seconds
    if type(value) not in (int, float):
        return cleaned(str(value))
    text = str(value) if isinstance(value, int) else f"{value:.{_DIGITS}g}"
    if re.fullmatch("00+", cell.number_format or "") and text.isdigit():
        text = text.zfill(len(cell.number_format))  # as the sheet shows it
    return Number(text)
