"""Two matrices in a text, one of times and one of machines, as in Taillard's format."""

import re
from contextlib import suppress

from solvers.errors import InputError
from solvers.files.formats import matrices
from solvers.files.formats.blocks import Blocks
from solvers.files.formats.matrices import Kind, is_order, kind_of
from solvers.files.formats.outline import Outline, is_label, job_number, outline_or_none, stated_count
from solvers.files.formats.shop import Member
from solvers.files.formats.text import content_lines, quoted, search

_LABEL = re.compile(r"^[^\S\n]*times[^\S\n]*:?[^\S\n]*$", re.IGNORECASE | re.MULTILINE)
_COLUMNS_ARE_MACHINES = re.compile(r"\bm(achine)?[ _]?[01]\W+m(achine)?[ _]?[12]\b")
_WITH_SEEDS = 4  # more numbers in Taillard's own header: two seeds and two old bounds


def recognises(text: str) -> bool:
    """A file has Taillard's label, or more rows than jobs with one number a machine."""
    if search(_LABEL, text, "times") or _without_header(text):
        return True
    head = outline_or_none(content_lines(text))
    if head is None or len(head.rows) <= head.jobs:
        return False
    rows = [row for row in head.rows[: head.jobs + 10] if not is_label(row)][: head.jobs + 1]
    return len(rows) > head.jobs and all(job_number(row)[1].length() == head.machines for row in rows)


def read(text: str, by_machine: bool | None = False, open_shop: bool = False) -> list[Member]:
    """If `by_machine` is None, the file's habits decide how its times are ordered, and a remark says so."""
    if head := _without_header(text):
        return [_member(Blocks(text, titled=False), head, by_machine, open_shop)]
    blocks, members = Blocks(text), []
    while blocks:
        members.append(_member(blocks, blocks.header(), by_machine, open_shop))
    return members


def _without_header(text: str) -> Outline | None:
    """Rows of one length, of which one half visits each machine once."""
    lines = content_lines(text)
    first = next((job_number(line)[1] for line in lines if not is_label(line)), None)
    if first is None or ((machines := first.length()) < 3 and stated_count(text, "machines") != machines):
        return None
    rows = [job_number(line)[1] for line in lines if not is_label(line)]
    jobs, odd = divmod(len(rows), 2)
    if odd or any(row.length() != machines for row in rows):
        return None
    with suppress(InputError):
        if any(all(is_order(row.integers()) for row in half) for half in (rows[:jobs], rows[jobs:])):
            return Outline(first, jobs, machines, [], False, [])
    return None


def _member(blocks: Blocks, head: Outline, by_machine: bool | None, open_shop: bool) -> Member:
    labels, kinds, parts = [], [], []
    for usual in ("times", "machines"):
        labels.append(label := blocks.label())
        kinds.append(kind := kind_of(label))
        if (line := blocks.label_line) and kind == "other":
            raise line.error(f"{quoted(line.text)} labels neither times nor machines")
        if (
            line
            and not open_shop
            and label.startswith("processing times")
            and len(head.extras) == _WITH_SEEDS
        ):
            raise line.error("`processing times` marks Taillard's open shops. Give --format openshop")
        name = "times" if kind == "times" else "machines" if kind == "routes" else usual
        parts.append(blocks.matrix(head.header, head.jobs, head.machines, name))
    swapped = matrices.times_come_first(parts[0][1], parts[1][1], kinds) is False
    (time_rows, times), (route_rows, routes) = parts[::-1] if swapped else parts
    label = labels[swapped]
    taillards = label.rstrip(": ") == "times" and not swapped and not head.stacked
    if (
        taillards or kinds[not swapped] != "routes"
    ):  # other routes may revisit a machine, if they are labelled
        first = 0 if 0 in routes[0] else 1
        for row, route in zip(route_rows, routes, strict=True):
            if not is_order(route) or min(route) != first:
                raise row.error(
                    f"a row of machines must hold each of {first} to {first + len(route) - 1} once"
                )

    def error(kind: Kind, job: int, cause: str) -> InputError:
        return (time_rows if kind == "times" else route_rows)[job].error(cause)

    remarks = [] if len(head.extras) in (2, _WITH_SEEDS) else head.remarks()
    if by_machine is None:
        # The collection that has its optimum on a third line of the header lists its times by machine.
        habit = head.stacked and bool(head.extras)
        by_machine = habit or matrices.says_by_machine(label) or bool(_COLUMNS_ARE_MACHINES.search(label))
        if not taillards and len(head.extras) != _WITH_SEEDS:
            remarks += matrices.order_remarks(routes, by_machine)
    member = matrices.job_shop(times, routes, error, by_machine, head.machines)
    if open_shop:
        return matrices.open_shop([[time for _, time in sorted(job)] for job in member.problem.jobs])
    return member.remarking(*remarks)
