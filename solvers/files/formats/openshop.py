"""Open shops: `jobs machines`, then a row of durations for each job, one a machine."""

from itertools import dropwhile

from solvers.files.formats import matrices, taillard
from solvers.files.formats.outline import is_label, outline
from solvers.files.formats.shop import Member, require_rows
from solvers.files.formats.text import content_lines


def read(text: str) -> list[Member]:
    head = outline(content_lines(text))
    if len(head.rows) > 2 * head.jobs and taillard.recognises(text):  # Taillard's own labelled matrices
        return taillard.read(text, open_shop=True)
    rows = list(dropwhile(is_label, head.rows)) if len(head.rows) > head.jobs else head.rows
    require_rows(head.header, head.jobs, rows)
    times = [row.amounts(head.machines, "duration") for row in rows]
    return [matrices.open_shop(times).remarking(*head.remarks())]
