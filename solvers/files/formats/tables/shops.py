"""Finds the shop in a CSV text or a workbook, whichever way its table is laid out."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

from solvers.errors import InputError
from solvers.files.formats import matrices
from solvers.files.formats.shop import Member
from solvers.files.formats.tables import advice, delimited, operations, two_sheets, wide, workbook
from solvers.files.formats.tables.headings import Layout, key
from solvers.files.formats.tables.roles import LAYOUT, Choices
from solvers.files.formats.tables.table import Record, Sheet, Table, find_header, missing_columns
from solvers.files.formats.text import quoted

NAME = "table"
OF_ONE_MATRIX = (*matrices.FLOW_SHOPS, matrices.OPEN_SHOP)
OF_WORKBOOKS = (NAME, "taillard", matrices.BY_MACHINE, *OF_ONE_MATRIX)
_DOWNTIME_SHEET = re.compile(r"down|break|maint|outage|unavail|stop|closed|holiday", re.IGNORECASE)
_DOWNTIME = Layout(
    {
        "machine": LAYOUT.headings["machine"],
        "fixed start": ["start starttime startdate from begin"],
        "end": ["end endtime enddate to until finish"],
        "duration": LAYOUT.headings["duration"][:2],
    },
    required=("machine", "fixed start"),
    numeric="fixed start",
)
_NUMBERS = re.compile(r" *[0-9]+ +[0-9][0-9. ]*")
_SIZES = re.compile(r"(.*jobs|n) (.*machines|m)( .*)?")

Found = tuple[str, Record]  # a text's delimiter and header


def familiar(text: str, choices: Choices, delimiters: str = delimited.DELIMITERS) -> Found | None:
    return delimited.find(text, choices.layout, delimiters=delimiters)


def any_table(text: str) -> tuple[Found, bool] | None:
    """A row of words over rows as wide, and whether those cannot be a title over `jobs machines`."""
    for delimiter in delimited.DELIMITERS:
        records = delimited.first_records(text, delimiter)
        header = advice.heading_row(records)
        if header is None or _SIZES.fullmatch(" ".join(map(key, header[1]))):
            continue
        at = records.index(header)
        if any(_NUMBERS.fullmatch(" ".join(cells)) for _, cells in records[:at]):
            return None
        first = " ".join(records[at + 1][1])
        may_be_sizes = _NUMBERS.fullmatch(first) and len(first.split()) <= max(2, min(3, len(header[1]) - 1))
        return (delimiter, header), not may_be_sizes or _has_machine_columns(header)
    return None


def spaced_table(text: str, choices: Choices) -> Found | None:
    """Spaces part any words, so only known headings make such a table."""
    found = familiar(text, choices, " ")
    header = found[1] if found else advice.heading_row(delimited.first_records(text, " "))
    if header is None or len(set(header[1])) < len(header[1]):
        return None
    return (" ", header) if found or _has_machine_columns(header) else None


def _has_machine_columns(header: Record) -> bool:
    return sum(bool(wide.MACHINE.fullmatch(key(cell))) for cell in header[1]) > 1


def from_text(text: str, found: Found, choices: Choices, format: str | None = None) -> Member:
    delimiter, header = found
    table = _shop_table(
        lambda: delimited.sheet(text, delimiter, header),
        header,
        delimited.above(text, *found),
        choices,
        format,
    )
    return _member(table, choices, format)


def from_workbook(data: bytes, choices: Choices, format: str | None = None) -> Member:
    with workbook.opened(data) as sheets:
        stops = {
            name: table
            for name, sheet in sheets.items()
            if _DOWNTIME_SHEET.search(name) and (table := _downtime(sheet))
        }
        table, used = _in_sheets(
            {name: sheets[name] for name in sheets if name not in stops}, choices, format
        )
        if others := [name for name in sheets if name not in {*used, *stops} and any(sheets[name]().records)]:
            table.remarks.append(f"these sheets are ignored: {', '.join(map(quoted, others[:20]))}")
    return _member(table, choices, format, list(stops.values()))


def _member(table: Table, choices: Choices, format: str | None, stops: Sequence[Table] = ()) -> Member:
    if format in OF_ONE_MATRIX and "flow shop" not in table.story:
        raise InputError(f"this table is not a matrix of times. Leave out --format {format}")
    if format == matrices.OPEN_SHOP:
        table.story = table.story.replace("a flow shop", "an open shop").rpartition(". ")[0]
    member = operations.from_table(table, choices, stops)
    if format != matrices.OPEN_SHOP:
        return member
    return Member(member.problem.replaced(open_jobs=range(len(member.problem.jobs))), remarks=member.remarks)


def _in_sheets(sheets: workbook.Sheets, choices: Choices, format: str | None) -> tuple[Table, set[str]]:
    headers = workbook.headers(sheets, choices.layout)
    if not headers and format not in OF_ONE_MATRIX and (pair := two_sheets.read([*sheets.values()], format)):
        return pair
    headers = headers or {
        name: header
        for name, sheet in sheets.items()
        if (header := advice.heading_row(_padded(sheet().records)) or find_header(sheet(), choices.layout, 1))
    }
    tables, errors = {}, []
    for name, header in headers.items():
        try:
            tables[name] = _in_sheet(sheets[name], header, choices, format)
        except InputError as error:
            errors.append(error)
    workbook.require_one(
        headers if not choices.layout.missing(next(iter(headers.values()), (0, []))[1]) else tables
    )
    if not tables:
        raise errors[0] if errors else missing_columns(choices.layout, None)
    return next(iter(tables.values())), set(tables)


def _in_sheet(sheet: Callable[[], Sheet], header: Record, choices: Choices, format: str | None) -> Table:
    above = workbook.above(sheet(), header)
    return _shop_table(lambda: workbook.below(sheet(), header), header, above, choices, format)


def _padded(records: Iterator[Record]) -> list[Record]:
    """A workbook leaves out the empty cells at the ends of its rows."""
    head = list(itertools.islice(records, advice.SAMPLE))
    width = max((len(cells) for _, cells in head), default=0)
    return [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in head]


def _shop_table(
    body: Callable[[], Sheet], header: Record, above: list[Record], choices: Choices, format: str | None
) -> Table:
    """With a row an operation."""
    layout = choices.layout
    if not layout.missing(header[1]) and ("machine" in layout.named or not wide.pairs_among(header[1])):
        return Table(body(), header, layout, above)
    sample = _padded(body().records)
    if sample and not {"machine", "duration"} & layout.named.keys():
        margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in (header, *sample))
        sheet = body()
        if margin and not any(cell for _, cells in body().records for cell in cells[:margin]):
            sheet = sheet._replace(records=((line, cells[margin:]) for line, cells in sheet.records))
        else:
            margin = 0
        table = Table(sheet, (header[0], header[1][margin:]), wide.layout(choices), above)
        if rearranged := wide.rearranged(table, format):
            return rearranged
    raise advice.unfamiliar(layout, header, sample, body().place)


def _downtime(sheet: Callable[[], Sheet]) -> Table | None:
    header = find_header(sheet(), _DOWNTIME)
    if header is None or "job" in LAYOUT.match(header[1]) or not any(workbook.below(sheet(), header).records):
        return None
    table = Table(workbook.below(sheet(), header), header, _DOWNTIME, workbook.above(sheet(), header))
    if "end" in table:
        table.at.pop("duration", None)
    elif "duration" not in table:
        raise table.header_error("downtime needs a column for its end or its duration")
    table.require_unbroken()
    return table
