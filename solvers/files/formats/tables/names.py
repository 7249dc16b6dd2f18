"""The jobs and machines of a table: their names, and cells that list several."""

import re
import unicodedata
from collections.abc import Collection

from solvers.files.formats.tables.headings import key
from solvers.files.formats.tables.roles import CHOICES
from solvers.files.formats.tables.table import TOTAL, Number, Table
from solvers.files.formats.text import quoted
from solvers.problems.model import MAX_OPERATIONS
from solvers.problems.names import name_fault

COUNTED = re.compile(r"(\D*)([0-9]{1,18})")
ARROW = re.compile(r"\s*(?:-+>|=>|→|>)\s*")
_WHOLE_FLOAT = re.compile(r"[0-9]+[.,]0")
_SEPARATORS = [re.compile(mark) for mark in (r"\|", ";", ",", ARROW.pattern, " or ", "/", "[+&]", " +")]
_BAR, _SEMICOLON, _COMMA, _ARROWS, _, _, _TOGETHER, _SPACES = _SEPARATORS
_FOLDED = re.compile(r"\s|\.$|(?<![0-9])0+(?=[0-9])")


def numbered(table: Table, role: str) -> tuple[list[str], list[int]]:
    """The distinct names, and each row's place among them. M1, M2 and so on go by number."""
    cells = table.filled(role)
    if all(map(_WHOLE_FLOAT.fullmatch, cells)):
        table.put(role, cells := [cell[:-2] for cell in cells])
    keys = list(dict.fromkeys(cells))
    counted = {name: (match[1], int(match[2])) for name in keys if (match := COUNTED.fullmatch(name))}
    if len(counted) == len(keys) and len({prefix for prefix, _ in counted.values()}) == 1:
        keys.sort(key=counted.__getitem__)
    names = keys
    if (name_role := f"{role} name") in table:
        shown = table[name_role]
        if "" not in shown and len({*zip(cells, shown, strict=True)}) == len({*shown}) == len(keys):
            names = list(map(dict(zip(cells, shown, strict=True)).__getitem__, keys))
        else:
            del table.at[name_role]
    _judge(table, role, keys, names)
    place = {name: number for number, name in enumerate(keys)}
    return list(map(str, names)), list(map(place.__getitem__, cells))


def _judge(table: Table, role: str, keys: list[str], names: list[str]) -> None:
    alike: dict[str, str] = {}
    doubt = None
    for cell, name in zip(keys, names, strict=True):
        if fault := name_fault(name):
            raise table.cell_error(role, cell, f"the {role} {quoted(name)} {fault}")
        folded = _FOLDED.sub("", unicodedata.normalize("NFKC", cell).casefold())
        if alike.setdefault(folded, cell) != cell:
            doubt = doubt or (cell, f"{quoted(alike[folded])} and {quoted(cell)} are read as two {role}s")
        elif folded.isalpha() and TOTAL.fullmatch(folded):
            doubt = doubt or (cell, f"{quoted(cell)} is read as a {role}")
    if doubt:
        table.remarks.append(str(table.cell_error(role, doubt[0], f"{doubt[1]}. Is that meant?")))


def with_a_row_a_machine(table: Table, lists: str | None) -> tuple[Table, list[int] | None]:
    """Splits cells that list machines. Also gives each new row's old one, if they are alternatives."""
    split = {} if lists == "names" else _lists(table, lists is not None)
    if not split:
        return table, None
    rows: list[int] = []
    machines: list[str] = []
    durations: list[str] = []
    own_times = False
    for row, (cell, duration) in enumerate(zip(table["machine"], table["duration"], strict=True)):
        parts = split.get(cell, [cell])
        times = _durations(table, row, cell, duration, len(parts))
        own_times |= len(times) > 1
        rows += [row] * len(parts)
        machines += parts
        durations += times if len(times) > 1 else times * len(parts)
        if len(rows) > MAX_OPERATIONS:
            raise table.error(row, f"the table is over the limit of {MAX_OPERATIONS:,} alternatives")
    if lists is None and any(map(ARROW.search, split)):
        lists = "route"
    if (
        lists is None
        and own_times
        and not any(map(_BAR.search, split))
        and len(set(table["job"])) == len(table.lines)
        and "operation order" not in table
    ):
        raise table.header_error(
            "each job has one row, with lists of machines and durations. Say what they are, with "
            "--columns lists=route or --columns lists=alternatives"
        )
    example = next(iter(split))
    meaning = "a route" if lists == "route" else "a choice of machines"
    table.remarks.append(str(table.cell_error("machine", example, f"{quoted(example)} is read as {meaning}")))
    table = table.selected(rows)
    table.put("machine", machines)
    table.put("duration", durations)
    return table, None if lists == "route" else rows


def parts_of(cell: str, known: Collection[str]) -> list[str]:
    """The names in a cell that may list several of those `known`."""
    if cell in known:
        return [cell]
    mark = next((mark for mark in (_BAR, _SEMICOLON, _COMMA) if mark.search(cell)), _SPACES)
    return _split(cell, mark) if mark is not _SPACES or set(_split(cell, mark)) <= set(known) else [cell]


def _lists(table: Table, certain: bool) -> dict[str, list[str]]:
    """A name may hold a comma or a slash too, so those make a list only where something bears that out."""
    cells = [cell for cell in table.distinct("machine") if not isinstance(cell, Number)]
    if all(map(_WHOLE_FLOAT.fullmatch, cells)):
        return {}
    alone = {
        *table.distinct("machine"),
        *(_split(cell, _BAR)[0] for cell in cells if cell[0] in "[{" and _split(cell, _BAR)),
    }
    heading = key(table.heading("machine"))
    certain = certain or heading.startswith(CHOICES) or heading.endswith(("options", "list"))
    found: dict[str, list[str]] = {}
    for mark in _SEPARATORS:
        split = {cell: parts for cell in cells if cell not in found and len(parts := _split(cell, mark)) > 1}
        if mark in (_BAR, _ARROWS):
            found |= {cell: parts for cell, parts in split.items() if mark is _BAR or cell[0] != "<"}
        elif mark in (_SEMICOLON, _COMMA):
            borne_out = (
                cell[0] in "[{(" or _are_alike(parts) or alone & {*parts} for cell, parts in split.items()
            )
            if certain or any(borne_out):
                found |= split
            elif split:
                cause = "is read as one machine. If it is a choice, give --columns lists=alternatives"
                _remark(table, next(iter(split)), cause)
        else:
            known = alone.union(*found.values())
            sure = {cell: parts for cell, parts in split.items() if _are_alike(parts) or known >= {*parts}}
            if mark is not _TOGETHER:
                found |= split if certain and mark is not _SPACES else sure
            elif sure:
                _remark(
                    table,
                    next(iter(sure)),
                    "is read as one more machine: an operation cannot take two at once",
                )
    if found:  # a list of one, such as [3]
        found |= {
            cell: parts
            for cell in cells
            if cell not in found and cell[0] in "[{(" and (parts := _split(cell, _BAR))
        }
    return found


def _remark(table: Table, cell: str, cause: str) -> None:
    table.remarks.append(str(table.cell_error("machine", cell, f"{quoted(cell)} {cause}")))


def _split(cell: str, mark: re.Pattern[str]) -> list[str]:
    inner = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "{}", "()") else cell
    return [part for part in (part.strip().strip("'\"").strip() for part in mark.split(inner)) if part]


def _are_alike(parts: list[str]) -> bool:
    """As M1 and M2 are, or `Lathe A` and `Lathe B`."""
    stems = {re.sub(r"[0-9]+$|(^|(?<=[ _-]))[A-Z]$", "#", part) for part in parts}
    return len(stems) == 1 and stems.pop().endswith("#") and len(set(parts)) > 1


def _durations(table: Table, row: int, machines: str, cell: str, count: int) -> list[str]:
    """One for all the machines of a list, or one for each."""
    if isinstance(cell, Number) or cell[:1].isalpha() or (count == 1 and cell[:1] not in "[{("):
        return [cell]
    marks = (_BAR, _SEMICOLON, _ARROWS, re.compile("/"), _COMMA)
    mark = next((mark for mark in marks if mark.search(cell)), _SPACES)
    times = _split(cell, mark) or [""]
    if mark is _COMMA and re.fullmatch("[0-9]+,[0-9]+", cell):
        if count != 2 or "," not in machines:
            return [cell]
        if not table.has_decimal_points:
            cause = (
                f"{cell} could be a decimal or two durations. Write {'.'.join(times)} or {'|'.join(times)}"
            )
            raise table.error(row, cause)
    if mark is _SPACES and not all(time[-1:].isdigit() for time in times):
        return [cell]
    if len(times) not in (1, count):
        raise table.error(row, f"there are {count} machines, but {len(times)} durations")
    return times
