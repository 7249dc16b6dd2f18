"""Tells a table whose headings are unfamiliar, and works out the `--columns` that would read it."""

import itertools
import re
import shlex
from collections.abc import Callable, Mapping, Sequence

from solvers.errors import InputError
from solvers.files.formats.tables.headings import Layout, words
from solvers.files.formats.tables.roles import KEYS
from solvers.files.formats.tables.table import HEADER_WITHIN, Record, is_number, listed
from solvers.files.formats.tables.tidying import is_units_row
from solvers.files.formats.tables.times import is_length
from solvers.files.formats.text import decimal_number, quoted

SAMPLE = 3 * HEADER_WITHIN  # rows
_HINTS = {
    "job": r"job|order|routing|part|prod|lot|batch|item|project|^wo$|^mo$|"
    r"auftrag|teil|pedido|orden|ordre|commande|pi[eè]|trabajo|工件|订单",
    "machine": r"ma[cs]h|masch|m[aá]q|macch|res+ourc|recurso|cent(er|re|ro)|station|cell|equip|^wc$|"
    r"line|arbeitsplatz|poste|机器|设备",
    "duration": r"time|dur|proc|run|^hours?$|^hrs?$|^min|^sec|len|zeit|dauer|temp[os]|tiempo|时间|工时",
}
_STEP = r"seq|step|pos|^op|task|stage|folge|vorgang|schritt|etapa|étape|工序"
_NO_DURATION = (
    r"move|setup|rüst|due|start|^end|finish|release|wait|queue|transp|arriv|dead|"
    r"^id$|^n[or]$|code|qty|quant|cost|prior"
)

Column = Sequence[str]


def heading_row(records: Sequence[Record]) -> Record | None:
    """The first row of words that stands over rows as wide as itself."""
    for at, (line, cells) in enumerate(records[:HEADER_WITHIN]):
        below = [row for _, row in records[at + 1 : at + 21]]
        if not below or sum(map(bool, cells)) < 2 or not _is_words(cells):
            continue
        fitting = [row for row in below if _width(row) <= _width(cells) <= len(row)]
        is_title = _is_words(below[0]) and not is_units_row(below[0]) and not all(map(_is_words, below))
        if (
            4 * len(fitting) >= 3 * len(below)
            and not is_title
            and re.search("[0-9]", "".join(map("".join, below)))
        ):
            return line, cells
    return None


def _is_words(cells: Sequence[str]) -> bool:
    return not any(is_number(cell) or is_length(cell) for cell in cells) and any(
        map(str.isalpha, "".join(cells))
    )


def _width(cells: Sequence[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def unfamiliar(layout: Layout, header: Record, below: Sequence[Record], place: str) -> InputError:
    line, headings = header
    missing = layout.missing(headings)
    absent = [name for role in missing if (name := layout.named.get(role))]
    fault = (
        f"no column is headed {quoted(absent[0])}"
        if absent
        else f"there is no column for the {' or '.join(missing)}"
    )
    rows = [row for _, row in below if len(row) >= _width(headings) and not is_units_row(row)]
    columns = {at: [row[at] for row in rows] for at, heading in enumerate(headings) if heading}
    known = {role: found[0] for role, found in layout.match(headings).items()}
    guess = _guess(headings, columns, known) if rows else None
    if guess is None:
        advice = (
            "It needs a job, a machine and a duration in each row. Name their columns with "
            "--columns job=HEADING,machine=HEADING,duration=HEADING"
        )
    else:
        chosen = {role: headings[at] for role, at in guess.items()}
        chosen |= {
            role: name for role, name in layout.named.items() if role not in chosen and name not in absent
        }
        pairs = ",".join(
            f"{key}={chosen[role]}"
            for key, role in sorted(KEYS.items(), key=_required_first)
            if role in chosen
        )
        advice = f"If these are the right columns, read it with --columns {shlex.quote(pairs)}"
    if (
        rows
        and len(columns) > 2
        and all(is_number(cell) for row in rows for cell in row[1:] if cell)
        and len({row[0] for row in rows}) > len(rows) // 2
    ):
        advice = f"If it has a row a job and a column a machine, give --format flowshop. {advice}"
    return InputError(f"{place} {line}: {fault} in this table. {listed(headings)}. {advice}")


def _required_first(pair: tuple[str, str]) -> bool:
    return pair[0] not in _HINTS


def _guess(
    headings: Sequence[str], columns: Mapping[int, Column], known: dict[str, int]
) -> dict[str, int] | None:
    """The likeliest three columns, by their headings' words and by how their cells repeat."""
    scorers: dict[str, Callable[[str, Column], float]] = {
        "job": _as_job,
        "machine": _as_machine,
        "duration": _as_duration,
    }
    reserved = {at for role, at in known.items() if role != "operation order" or is_number(columns[at][0])}
    ranked = []
    for role, score in scorers.items():
        own = [
            (score(headings[at], cells), at)
            for at, cells in columns.items()
            if at not in reserved and all(cells[:2])
        ]
        ranked.append([(0.0, known[role])] if role in known else sorted(own, key=lambda pair: -pair[0])[:5])
    options = [option for option in itertools.product(*ranked) if len({at for _, at in option}) == 3]
    best = max(options, key=lambda option: sum(score for score, _ in option), default=None)
    if best is None or best[2][0] < -1.5:
        return None
    guess = {role: at for role, (_, at) in zip(scorers, best, strict=True)}
    if "operation order" not in known:
        for at in (
            at for at in columns if at not in {*guess.values(), *reserved} and _says(headings[at], _STEP)
        ):
            if _is_shuffled_order(columns[guess["job"]], columns[at]):
                return guess | {"operation order": at}
    return guess


def _says(heading: str, pattern: str) -> bool:
    return any(re.search(pattern, word) for word in words(heading))


def _runs(cells: Column) -> int:
    return sum(1 for _ in itertools.groupby(cells))


def _is_counter(cells: Column) -> bool:
    """As in 10, 20, 30, 10, 20: it rises by one step, or begins again."""
    numbers = [number for cell in cells if (number := decimal_number(cell)) is not None]
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers) if later != numbers[0]}
    return len(numbers) == len(cells) > 2 and len(steps) == 1


def _as_job(heading: str, cells: Column) -> float:
    kinds = len(set(cells))
    return 3 * _says(heading, _HINTS["job"]) + (3 * (_runs(cells) == kinds) if 1 < kinds < len(cells) else -2)


def _as_machine(heading: str, cells: Column) -> float:
    kinds = len(set(cells))
    named = (
        4 * _says(heading, _HINTS["machine"])
        + (not is_number(cells[0]))
        - 2 * _says(heading, _HINTS["duration"])
    )
    return (
        named
        + (1 + (_runs(cells) > kinds) if 1 < kinds < len(cells) else -2)
        - 2 * _is_counter(cells)
        - kinds / len(cells)
    )


def _as_duration(heading: str, cells: Column) -> float:
    if 2 * sum(is_number(cell) or is_length(cell) for cell in cells) <= len(cells):
        return -100
    named = 3 * _says(heading, _HINTS["duration"]) - 6 * _says(heading, _NO_DURATION)
    return named + len(set(cells)) / len(cells) - 2 * _is_counter(cells) - 4 * (set(cells) <= {"0", ""})


def _is_shuffled_order(jobs: Column, cells: Column) -> bool:
    """Whether it numbers each job's operations, and the rows are in another order."""
    own: dict[str, list[int]] = {}
    for job, cell in zip(jobs, cells, strict=True):
        if not cell.isdecimal() or len(cell) > 18:
            return False
        own.setdefault(job, []).append(int(cell))
    return any(numbers != sorted(set(numbers)) for numbers in own.values())
