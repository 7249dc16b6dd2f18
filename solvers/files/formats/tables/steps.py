"""Puts the rows of each job in order, and finds those that are alternatives of one operation."""

from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import groupby, pairwise

from solvers.files.formats.tables.names import COUNTED
from solvers.files.formats.tables.table import Table
from solvers.files.formats.text import decimal_number, quoted

_ROLE = "operation order"


def in_order(table: Table, jobs: list[list[int]], sources: list[int] | None) -> list[list[list[int]]] | None:
    """Sorts the rows of the `jobs`. Gives the rows of each operation, if any has several.

    Rows with one of the `sources` came from one cell's list.
    """
    order: Sequence[Hashable] | None = _ranks(table)
    if order is not None:
        for rows in jobs:
            rows.sort(key=order.__getitem__)  # type: ignore[arg-type]
    elif _ROLE in table:
        order = _by_name(table, jobs, sources)
    if (order := order or sources) is None:
        return None
    if all(len(set(map(order.__getitem__, rows))) == len(rows) for rows in jobs):
        return None
    steps = [[list(own) for _, own in groupby(rows, order.__getitem__)] for rows in jobs]
    _require_other_machines(table, steps, sources)
    return steps


def _ranks(table: Table) -> list[int] | None:
    """By row, from numbers such as 10, 20, 30 or Op1, Op2. None for words, which only describe operations."""
    if _ROLE not in table or not any(table[_ROLE]):
        table.at.pop(_ROLE, None)
        return None
    table.filled(_ROLE)
    order = {cell: decimal_number(cell.replace(",", ".")) for cell in table.distinct(_ROLE)}
    if not any(number is not None for number in order.values()):
        counted = {cell: match for cell in order if (match := COUNTED.fullmatch(cell))}
        if len(counted) < len(order) or len({match[1] for match in counted.values()}) > 1:
            return None
        order = {cell: Decimal(match[2]) for cell, match in counted.items()}
    numbers = {cell: number for cell, number in order.items() if number is not None}
    for cell in (cell for cell in order if cell not in numbers):
        raise table.cell_error(_ROLE, cell, f"the {_ROLE} must be a number, not {quoted(cell)}")
    rank = {number: at for at, number in enumerate(sorted(set(numbers.values())))}
    return list(map({cell: rank[number] for cell, number in numbers.items()}.__getitem__, table[_ROLE]))


def _by_name(table: Table, jobs: list[list[int]], sources: list[int] | None) -> list[str] | None:
    """Neighbours with one code, such as J1-O2, are one operation. One word, such as Drill, may be two."""
    names, source = table[_ROLE], sources or range(len(table.lines))
    twins = [b for rows in jobs for a, b in pairwise(rows) if names[a] == names[b] and source[a] != source[b]]
    are_codes = all(any(map(str.isdigit, name)) for name in set(names))
    if twins and (are_codes or table.is_named(_ROLE)):
        return names
    if twins:
        cause = (
            f"{quoted(names[twins[0]])} comes twice running, and is read as two operations. If the rows are "
            f"alternatives of one, give --columns operation={table.heading(_ROLE)}"
        )
        table.remarks.append(str(table.error(twins[0], cause)))
    del table.at[_ROLE]
    return None


def _require_other_machines(table: Table, steps: list[list[list[int]]], sources: list[int] | None) -> None:
    machines, example = table["machine"], None
    for rows in (rows for job in steps for rows in job if len(rows) > 1):
        seen: dict[str, int] = {}
        for row in rows:
            if (first := seen.setdefault(machines[row], row)) != row:
                cause = (
                    f"job {quoted(table['job'][row])} has one operation twice on machine "
                    f"{quoted(machines[row])}, "
                    f"here and in row {table.lines[first]}"
                )
                raise table.error(row, cause)
        if example is None and (sources is None or sources[rows[0]] != sources[rows[-1]]):
            example = rows[-1]
    if example is not None and not table.story:
        cause = (
            f"job {quoted(table['job'][example])} has {quoted(table.heading(_ROLE))} {table[_ROLE][example]} "
            "more than once. Such rows are read as alternatives of one operation"
        )
        table.remarks.append(str(table.error(example, cause)))
