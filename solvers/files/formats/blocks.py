"""Takes headers, labels and matrices from a text, one after another."""

from solvers.files.formats.bulk import integer_rows
from solvers.files.formats.outline import Outline, is_label, job_number, outline
from solvers.files.formats.shop import skip_title
from solvers.files.formats.text import Line, content_lines, quoted

_LONGEST_HEADER = 4  # lines


class Blocks:
    def __init__(self, text: str, titled: bool = True) -> None:
        lines = content_lines(text)
        self._waiting = (skip_title(lines) if titled else lines)[::-1]
        self._raw = text.split("\n")
        self._passed = 0  # the number of the last line of numbers that was taken
        self.label_line: Line | None = None  # of the last label, unless that was a comment

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def header(self) -> Outline:
        """Its `rows` are not filled in."""
        if (
            len(self._waiting) > 1
            and is_label(self._waiting[-1])
            and "jobs" in self._waiting[-1].text.lower()
        ):
            self._waiting.pop()
        lines = self._waiting[: -_LONGEST_HEADER - 1 : -1]
        if lines[0].has_letters():
            raise lines[0].error(f"expected the end, or another instance, but found {quoted(lines[0].text)}")
        head = outline(lines)
        for _ in range(len(lines) - len(head.rows)):
            self._passed = self._waiting.pop().number
        return head._replace(rows=[])

    def label(self) -> str:
        """The words and comments between the last numbers and the next."""
        self.label_line = None
        while self._waiting and is_label(self._waiting[-1]):
            line = self._waiting.pop()
            self.label_line = self.label_line or (line if line.has_letters() else None)
        end = self._waiting[-1].number - 1 if self._waiting else self._passed
        return " ".join(" ".join(self._raw[self._passed : end]).lower().split())

    def ahead(self, most: int) -> list[int]:
        """The lengths of the next rows."""
        return [job_number(line)[1].length() for line in self._waiting[: -most - 1 : -1]]

    def matrix(self, header: Line, height: int, width: int, kind: str) -> tuple[list[Line], list[list[int]]]:
        rows: list[Line] = []
        while len(rows) < height:
            if not self._waiting:
                raise header.error(
                    f"the header needs {height} rows, but the {kind} end after {len(rows)} rows"
                )
            _, row = job_number(self._waiting.pop())
            if row.length() != width:
                raise row.error(f"expected a row of {width} {kind}, but found {quoted(row.text)}")
            rows.append(row)
        self._passed = rows[-1].number
        return rows, list(integer_rows(rows))
