"""xlsx, through openpyxl, which is imported only here and only when needed."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from solvers.errors import InputError
from solvers.files.formats.tables.table import (
    Broken,
    Layout,
    Number,
    Record,
    Sheet,
    Table,
    cleaned,
    find_header,
    missing_columns,
)
from solvers.files.formats.text import MAX_FILE_BYTES, quoted
from solvers.problems.decimals import Value, spelled

_DIGITS = 15  # that a spreadsheet keeps of a number
_MAX_ROWS = 2**20  # of a sheet, by the format
_MAX_COLUMNS = 256
_MAX_EXPANSION = 100  # real workbooks expand 5 to 30 times
_ALWAYS_ALLOWED = 4 * 2**20
_CHUNK = 2**20
_FORMULA = re.compile(rb"<(\w{1,20}:)?f[ >/]")
# Writers that cannot calculate set this, and save 0 for each result. openpyxl takes its absence for true.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)["']""")


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read(data: bytes, layout: Layout) -> Table:
    """The one sheet that has the headings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            return _read(data, layout)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of every kind, from zlib's to KeyError
        raise InputError(
            f"this is not a text file, nor an xlsx workbook that can be read ({str(error)[:200]})"
        ) from None


def write(rows: Sequence[Sequence[str | Value]], title: str) -> bytes:
    """Names are text cells, never formulas. So is a number that a spreadsheet would round."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"

    def cell(value: str | Value) -> Any:
        if not isinstance(value, str) and len(Decimal(value).as_tuple().digits) <= _DIGITS:
            return value
        text = WriteOnlyCell(sheet, value if isinstance(value, str) else spelled(value))
        text.data_type, text.number_format = "s", "@"
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _read(data: bytes, layout: Layout) -> Table:
    has_formulas, uncalculated = _inspect(data)

    from openpyxl import load_workbook

    def load(data_only: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    values, formulas = load(True), load(False) if has_formulas else None
    visible = [page.title for page in values.worksheets if page.sheet_state == "visible"]

    def records(name: str) -> Iterator[Record]:
        return _records(values[name], formulas and formulas[name], uncalculated)

    def headed(lacking: int) -> Iterator[tuple[Sheet, Record]]:
        for name in visible:
            sheet = Sheet(records(name), name=name)
            if header := find_header(sheet, layout, lacking):
                yield sheet, header

    found = list(headed(0))
    if len(found) > 1:
        names = " and ".join(repr(sheet.name) for sheet, _ in found)
        raise InputError(f"the sheets {names} each hold a table. Hide or remove all but one")
    if found:
        sheet, header = found[0]
        above = itertools.takewhile(lambda record: record.line < header.line, records(str(sheet.name)))
        table = Table(sheet, header, layout, above)
        if others := [name for name in visible if name != sheet.name and any(records(name))]:
            table.remarks.append(f"these sheets are ignored: {', '.join(map(quoted, others[:20]))}")
        return table
    for sheet, header in headed(1):
        raise missing_columns(layout, header, f"sheet {sheet.name!r}, row")
    raise missing_columns(layout, None)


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
            yield Record(number, cells)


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
    if type(value) not in (int, float):
        return cleaned(str(value))
    text = str(value) if isinstance(value, int) else f"{value:.{_DIGITS}g}"
    if re.fullmatch("00+", cell.number_format or "") and text.isdigit():
        text = text.zfill(len(cell.number_format))  # as the sheet shows it
    return Number(text)
