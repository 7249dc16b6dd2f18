"""A job's route, written out in one cell."""

import re

from solvers.files.formats.tables.names import ARROW

_TIME = r"[0-9][0-9.:]*(?: ?[a-z]+)?"
_PAIR = re.compile(
    rf"\s*(?:[(\[]\s*(?P<m1>[^\s,()\[\]][^,()\[\]]*),\s*(?P<t1>{_TIME})\s*[)\]]"
    rf"|(?P<m2>[^\s,;|:=()\[\]][^,;|:=()\[\]]*)(?:[(\[]\s*(?P<t2>{_TIME})\s*[)\]]|[:=]\s*(?P<t3>[0-9][0-9.]*)))"
    rf"\s*(?P<next>{ARROW.pattern}|[|/;,-]|or\b)?"
)


def steps_in(cell: str) -> list[tuple[str, str, bool]]:
    """Of `M1[7] -> M2[4] | M3[5]`: each machine, its time, and whether the next is its alternative."""
    inner = cell[1:-1] if cell[:2] in ("[(", "[[", "((") else cell
    steps, at = [], 0
    while at < len(inner):
        if not (pair := _PAIR.match(inner, at)) or not any(map(str.isalpha, pair["m2"] or "m")):
            return []
        machine, time = pair["m1"] or pair["m2"], pair["t1"] or pair["t2"] or pair["t3"]
        steps.append((machine.strip(" '\""), time, pair["next"] in ("|", "/", "or")))
        at = pair.end()
    return steps


def visits(cell: str, names: dict[int, str]) -> list[int]:
    """The columns of a route such as `M2-M1-M3` or `2, 1, 3`."""
    columns = {re.sub(r"\D", "", name) or name: at for at, name in names.items()} | {
        name: at for at, name in names.items()
    }
    for mark in (ARROW.pattern, "[,;]", "-", " +"):
        parts = [part.strip() for part in re.split(mark, cell.strip("[]()"))]
        if all(part in columns for part in parts) and (len(parts) > 1 or not cell.isdigit()):
            return [columns[part] for part in parts]
    return []
