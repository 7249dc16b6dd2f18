"""The layout of a Gantt chart, in points from the top left, for any file format."""

import colorsys
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.files.catalogue.loading import printable
from solvers.problems.decimals import plain
from solvers.problems.model import Problem

WIDTH = 960
INK = "#1f2933"
RULE = "#dde2e8"
_DIGIT_WIDTH = 0.64  # in units of the font's size

_LEFT, _RIGHT, _TITLE, _AXIS = 52, 28, 26, 34
_ROW, _MOST_HEIGHT = 17.0, 1000
_TEXT, _BAR_TEXT = 10.0, 8.5
_THINNEST = 1.0  # so that an operation of no duration shows
_LONGEST_TITLE, _LONGEST_NAME = 130, 32
_GOLDEN_TURN = 0.381966


class Label(NamedTuple):
    x: float
    y: float  # of the baseline
    text: str
    size: float = _TEXT
    anchor: Literal["start", "middle", "end"] = "middle"


class Bars(NamedTuple):
    """The operations of a job, and its due date."""

    job: str
    colour: str
    boxes: NDArray[np.float64]  # each one's left, top, width and height


@dataclass(frozen=True)
class Chart:
    description: str
    height: float
    rules: Sequence[tuple[float, float, float]]  # vertical lines: x, top and bottom
    bars: list[Bars]
    labels: list[Label]


def gantt_chart(problem: Problem, starts: Sequence[int], title: str = "") -> Chart:
    """A row for each machine in use and a colour for each job. Due dates have a row of their own."""
    begin = np.array(starts, dtype=np.int64)
    machines, rows = np.unique(problem.machine, return_inverse=True)
    due = [date.time for date in problem.due_dates or ()]
    names = [_cut(problem.machine_name(at)) if problem.machine_names else f"M{at}" for at in machines]
    names += ["due"] * bool(due)
    margin = max(_LEFT, math.ceil(max(map(len, names)) * _DIGIT_WIDTH * _TEXT) + 12)
    end = max(1, int((begin + problem.duration).max()), *due)
    top, pitch = _TITLE if title else 6, min(_ROW, _MOST_HEIGHT / len(names))
    bottom, scale = top + pitch * len(names), (WIDTH - margin - _RIGHT) / end

    lefts, tops = margin + begin * scale, top + (rows + 0.08) * pitch
    widths = np.maximum(problem.duration * scale, _THINNEST)
    boxes = np.column_stack([lefts, tops, widths, np.full(problem.size, 0.84 * pitch)])
    bars = []
    for job, own in enumerate(np.split(boxes, problem.job_offset[1:-1])):
        mark = [[margin + due[job] * scale - 1.5, bottom - 0.92 * pitch, 3, 0.84 * pitch]] if due else []
        bars.append(Bars(problem.job_name(job), _colour(job), np.vstack([own, *mark])))

    ticks = range(0, end + 1, _tick_step(end))
    labels = [
        Label(margin + tick * scale, bottom + 14, f"{plain(Decimal(problem.time(tick))):,f}")
        for tick in ticks
    ]
    labels.append(Label((margin + WIDTH - _RIGHT) / 2, bottom + 28, "time"))
    for row in range(0, len(names), math.ceil(1.2 * _TEXT / pitch)):
        labels.append(Label(margin - 6, top + (row + 0.5) * pitch + 3.5, names[row], anchor="end"))
    if pitch > 1.2 * _BAR_TEXT:
        jobs = [_cut(problem.job_name(job)) for job in problem.job.tolist()]
        labels += [
            Label(left + width / 2, y + height / 2 + 3, job, _BAR_TEXT)
            for job, (left, y, width, height) in zip(jobs, boxes.tolist(), strict=True)
            if width > len(job) * _DIGIT_WIDTH * _BAR_TEXT + 1
        ]
    title = printable(title)
    if title:
        shown = title if len(title) <= _LONGEST_TITLE else "…" + title[-_LONGEST_TITLE:]
        labels.append(Label(margin, 16, shown, 12, "start"))
    rules = [(margin + tick * scale, top, bottom + 3) for tick in ticks]
    return Chart(title or "Gantt chart", bottom + _AXIS, rules, bars, labels)


def _cut(name: str) -> str:
    """Keeps both ends, since names often differ only in the last."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _tick_step(end: int) -> int:
    """1, 2 or 5 times a power of ten, for about ten ticks, or fewer where their numbers are long."""
    least = end / (11 if end < 10**8 else 5)
    power = 10 ** max(0, math.floor(math.log10(least)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _colour(job: int) -> str:
    """Light enough for dark text, and far in hue from the jobs before it."""
    channels = colorsys.hls_to_rgb((0.58 + job * _GOLDEN_TURN) % 1, (0.72, 0.8, 0.64)[job % 3], 0.58)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
