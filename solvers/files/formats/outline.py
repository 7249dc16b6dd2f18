"""The ways in which a text of numbers gives its sizes, and labels its rows."""

import re
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.formats.shop import require_count, skip_title
from solvers.files.formats.text import Line, decimal_number, quoted, whole_number
from solvers.problems.model import MAX_OPERATIONS
from solvers.problems.routes import MAX_MACHINES

_LONGEST_HEADER = 6  # Taillard's: the sizes, two seeds and two bounds
_HEAD = 2**16
_JOB_LABEL = re.compile(r"(?:j|job)[ _]?([0-9]+)[:.)]?(?=( +-?[0-9]+)+$)|([0-9]+)[:)](?=\s)", re.IGNORECASE)


class Outline(NamedTuple):
    header: Line
    jobs: int
    machines: int
    extras: list[str]  # the header's other numbers
    stacked: bool  # whether each number of the header has a line of its own
    rows: list[Line]  # all that follows

    @property
    def is_plain(self) -> bool:
        return not self.extras and not self.stacked

    def remarks(self) -> list[str]:
        if not self.extras:
            return []
        return [f"the header's {' '.join(self.extras)}, after the sizes, is taken for a bound and left out"]


def outline(lines: list[Line]) -> Outline:
    """`jobs machines` and perhaps more numbers, on one line or on a line each, and then the rest."""
    header, *rows = skip_title(lines)
    words = header.text.split(maxsplit=_LONGEST_HEADER)
    stacked = len(words) == 1 and bool(rows) and rows[0].length() == 1
    if stacked:
        words.append(rows.pop(0).text)
        while rows and words[1] != "1" and len(words) < 4 and decimal_number(rows[0].text) is not None:
            words.append(rows.pop(0).text)
    if not 2 <= len(words) <= _LONGEST_HEADER or None in map(decimal_number, words[2:]):
        raise header.error(f"expected a header of `jobs machines`, but found {quoted(header.text)}")
    jobs, machines = Line(header.number, " ".join(words[:2])).integers()
    require_count(header, jobs, "jobs", MAX_OPERATIONS)
    require_count(header, machines, "machines", MAX_MACHINES)
    return Outline(header, jobs, machines, words[2:], stacked, rows)


def outline_or_none(lines: list[Line]) -> Outline | None:
    try:
        return outline(lines)
    except InputError:
        return None


def is_label(line: Line) -> bool:
    """Words or a rule, and not a row of numbers."""
    return not any(map(str.isdigit, line.text)) or (line.text[0].isalpha() and not _job_label(line))


def job_number(line: Line) -> tuple[int | None, Line]:
    """Of a line that begins with a label such as `J1`, `Job 1:` or `1:`, and the rest of that line."""
    if label := _job_label(line):
        return int(label[1] or label[3]), Line(line.number, line.text[label.end() :].strip())
    return None, line


def _job_label(line: Line) -> re.Match[str] | None:
    start = line.text[:20]
    if start[0] in "jJ" or ":" in start or ")" in start:
        label = _JOB_LABEL.match(" ".join(line.text.split()))
        return label if label and label.end() < len(start) else None
    return None


def prose(text: str) -> str:
    """The start of a file, where its title and comments may say what it holds."""
    return text[:_HEAD].lower()


def stated_count(text: str, kind: str) -> int | None:
    """As in `# Number of jobs: 3`."""
    found = re.search(rf"(?<![a-z]){kind}[^\S\n]*[:=][^\S\n]*([0-9]+)[^\S\n]*($|[,;#a-z])", prose(text), re.M)
    return whole_number(found[1]) if found else None
