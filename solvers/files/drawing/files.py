"""The content of a file that holds a Gantt chart."""

import io
import os
from collections.abc import Sequence
from html import escape
from pathlib import Path

from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.files.drawing.gantt import gantt_chart
from solvers.files.drawing.svg import as_svg
from solvers.problems.checker import Starts, in_units, solution_of
from solvers.problems.model import Problem

_SUFFIXES = (".svg", ".html", ".pdf", ".png")
_DOTS_AN_INCH = 144


def require_gantt_suffix(suffix: str) -> None:
    if suffix.lower() not in _SUFFIXES:
        raise InputError(f"the name of a Gantt chart's file must end in one of {', '.join(_SUFFIXES)}")


def plot(
    problem: Problem,
    starts: Starts,
    path: str | os.PathLike[str],
    title: str = "",
    *,
    machines: ArrayLike | None = None,
) -> None:
    """Writes a schedule's Gantt chart as .svg, .html, .pdf or .png. Raises `InvalidSchedule`.

    `machines` are the chosen ones, where operations have alternatives.
    """
    checked = solution_of(problem, in_units(problem, starts), machines)
    content = gantt_file(problem, checked.starts.tolist(), Path(path).suffix, title, checked.machines)
    Path(path).write_bytes(content)


def gantt_file(
    problem: Problem,
    starts: Sequence[int],
    suffix: str = ".svg",
    title: str = "",
    machines: ArrayLike | None = None,
) -> bytes:
    """The chart of a schedule, in the format of a file with this suffix."""
    require_gantt_suffix(suffix)
    chart, kind = gantt_chart(problem, starts, title, machines), suffix.lower()[1:]
    if kind == "svg":
        return as_svg(chart).encode()
    if kind == "html":
        head = f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{escape(chart.description)}</title>\n'
        return (head + as_svg(chart)).encode()

    from solvers.files.drawing.canvas import as_figure, plain_style

    content = io.BytesIO()
    with plain_style():
        as_figure(chart).savefig(content, format=kind, dpi=_DOTS_AN_INCH)
    return content.getvalue()
