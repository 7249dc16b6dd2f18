"""Reads a file of instances in any format."""

from pathlib import Path

from solvers.errors import InputError, unknown_name
from solvers.files.formats import detection, documents, flexible, matrices, model_data, npy
from solvers.files.formats.packed import unpacked
from solvers.files.formats.readers import READERS, read_as
from solvers.files.formats.shop import Member
from solvers.files.formats.tables import delimited, shops, workbook
from solvers.files.formats.tables.roles import Choices, Columns, parse_columns
from solvers.files.formats.tables.table import missing_columns
from solvers.files.formats.text import as_text, is_code_page, read_bytes, without_collections

FORMATS = (*READERS, npy.NAME, shops.NAME)
_OF_MATRICES = ("taillard", matrices.BY_MACHINE, *shops.OF_ONE_MATRIX)  # which any kind of file may hold


def require_format(format: str | None) -> None:
    if format is not None and format not in FORMATS:
        error = unknown_name("format", format, FORMATS)
        raise error if "Valid:" in str(error) else InputError(f"{error} Valid: {', '.join(sorted(FORMATS))}.")


def read_members(path: Path, format: str | None = None, columns: Columns = None) -> list[Member]:
    """Every problem in a file. Without a `format`, the content decides. `columns` is for tables."""
    require_format(format)
    choices = parse_columns(columns)
    try:
        with without_collections():
            data = read_bytes(path)
            if format is None and ".fjs" in path.name.lower():
                return _read_fjs(data, choices)
            return members_in(data, format, choices)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def members_in(data: bytes, format: str | None = None, choices: Choices | None = None) -> list[Member]:
    data, choices = unpacked(data), choices or Choices()
    if workbook.recognises(data):
        if format not in (None, *shops.OF_WORKBOOKS):
            raise InputError(f"this is not a text file in the {format} format. For xlsx, leave out --format")
        return [shops.from_workbook(data, choices, None if format == shops.NAME else format)]
    if format == npy.NAME or (npy.recognises(data) and format in (None, *_OF_MATRICES)):
        return npy.read(data, None if format == npy.NAME else format)
    members = _read_text(as_text(data), format, choices)
    for member in members:
        names = [*(member.problem.job_names or ()), *(member.problem.machine_names or ())]
        if (name := next((name for name in names if not name.isascii()), None)) and is_code_page(data):
            member.remarks.append(code_page_remark(name))
    return members


def code_page_remark(sample: str) -> str:
    return f"the file is not Unicode, and is read as Windows-1252. If {sample!r} is wrong, save it as UTF-8"


def _read_fjs(data: bytes, choices: Choices) -> list[Member]:
    """The name settles a doubt, but does not overrule the content."""
    try:
        return members_in(data, flexible.NAME)
    except InputError as error:
        try:
            return members_in(data, None, choices)
        except InputError:
            raise error from None


def _read_text(text: str, format: str | None, choices: Choices) -> list[Member]:
    if format not in (None, shops.NAME, *_OF_MATRICES):
        return read_as(str(format), text)
    if (
        format in (None, shops.NAME)
        and not text.lstrip().startswith("{")
        and (found := shops.familiar(text, choices))
    ):
        return [shops.from_text(text, found, choices)]
    if format != shops.NAME and documents.recognises(text):
        return read_as("json", text, lambda text: documents.read(text, format))
    if format != shops.NAME and model_data.recognises(text):
        return read_as("opl" if "<" in text else "minizinc", text, lambda text: model_data.read(text, format))
    may_be_table = format in (None, shops.NAME, *shops.OF_ONE_MATRIX)
    table, is_certain = (may_be_table and shops.any_table(text)) or (None, False)
    if table and (is_certain or format == shops.NAME):
        return [shops.from_text(text, table, choices, format)]
    try:
        if format == shops.NAME:
            raise missing_columns(choices.layout, None)
        return read_as(format, text) if format else detection.read(text)
    except InputError:
        if (table := table or _lesser_table(text, format, choices)) is None:
            raise
    return [shops.from_text(text, table, choices, format)]


def _lesser_table(text: str, format: str | None, choices: Choices) -> shops.Found | None:
    """One with spaces between its values, or with all the headings that it needs but one."""
    if format not in (None, shops.NAME):
        return None
    found = delimited.find(text, choices.layout, lacking=1)
    if found and [cell.lower() for cell in found[1][1] if cell] != ["jobs", "machines"]:
        return found
    return shops.spaced_table(text, choices)
