"""Flow shops: `jobs machines`, then a matrix of durations with a row for each machine or for each job."""

import re

from solvers.files.formats import matrices, standard
from solvers.files.formats.blocks import Blocks
from solvers.files.formats.outline import Outline, is_label, job_number, outline_or_none, prose, stated_count
from solvers.files.formats.shop import Member
from solvers.files.formats.text import content_lines

_TAILLARDS_EXTRAS = 3  # in the header: a seed and two old bounds
_FILLER = r"(?:(?:a|an|per|is|are|for|each|one|the|represents?)\W+){0,3}"
_ORIENTATION = re.compile(rf"\b(row|line|col)(?:umn)?s?\W+{_FILLER}(job|machine)")


def is_marked(text: str, head: Outline) -> bool:
    """Whether a file that holds a matrix calls it a flow shop, or has the header of Taillard's."""
    words = prose(text)
    named = re.search(r"flow[ _-]?shop|\bp?fss?p\b", words) and not re.search(r"open[ _-]?shop", words)
    return bool(named) or len(head.extras) == _TAILLARDS_EXTRAS


def read(text: str, row_a_machine: bool | None = None) -> list[Member]:
    """If `row_a_machine` is None, the sizes tell, or else the comments. Taillard's rows are machines."""
    if head := _without_header(text):
        return [_member(text, Blocks(text, titled=False), head, row_a_machine, sized=False)]
    blocks, members = Blocks(text), []
    while blocks:
        members.append(_member(text, blocks, blocks.header(), row_a_machine))
    return members


def _without_header(text: str) -> Outline | None:
    """Rows of one length, the first of which does not give the sizes of the others."""
    rows = [job_number(line)[1] for line in content_lines(text) if not is_label(line)]
    if len({row.length() for row in rows}) != 1:
        return None
    head, height, width = outline_or_none(rows), len(rows), rows[0].length()
    if (
        head
        and width in (head.jobs, head.machines)
        and (width == 2 or height - 1 in (head.jobs, head.machines))
    ):
        return None
    return Outline(rows[0], width, height, [], False, [])


def _member(
    text: str, blocks: Blocks, head: Outline, row_a_machine: bool | None, sized: bool = True
) -> Member:
    blocks.label()
    jobs, machines = head.jobs, head.machines
    lengths = blocks.ahead(jobs)
    if sized and lengths == [2 * machines] * jobs:
        return _from_pairs(blocks, head)
    height, width = (jobs, machines) if lengths[:1] == [machines] != [jobs] else (machines, jobs)
    remarks = []
    if row_a_machine is None and sized and jobs != machines:
        row_a_machine = height == machines
    if row_a_machine is None:
        stated = stated_count(text, "machines")
        if said := _ORIENTATION.search(prose(text)):
            row_a_machine = (said[1] == "col") == (said[2] == "job")
        elif height != width and stated in (height, width):
            row_a_machine = stated == height
        else:
            row_a_machine = height <= width
            if len(head.extras) != _TAILLARDS_EXTRAS:
                remarks.append(matrices.square_remark(row_a_machine))
    rows, times = blocks.matrix(head.header, height, width, "durations")
    for row, durations in zip(rows, times, strict=True):
        if min(durations) < 0:
            raise row.error(f"the duration {min(durations)} is negative")
    return matrices.flow_shop(times, row_a_machine).remarking(*remarks)


def _from_pairs(blocks: Blocks, head: Outline) -> Member:
    """Some collections write their flow shops in the standard format."""
    rows, values = blocks.matrix(head.header, head.jobs, 2 * head.machines, "numbers")
    routes = list(map(standard.route, rows, values))
    for row, route in zip(rows, routes, strict=True):
        if not matrices.is_order(route.machines) or route.machines != sorted(route.machines):
            raise row.error("this job does not take the machines in order")
    return matrices.flow_shop([route.durations for route in routes], row_a_machine=False)
