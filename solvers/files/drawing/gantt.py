"""The layout of a Gantt chart, in points from the top left, for any file format."""

import colorsys
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.files.formats.clock import on_clock, written
from solvers.files.printing import printable
from solvers.problems.decimals import plain
from solvers.problems.model import Problem

WIDTH = 960
INK = "#1f2933"
RULE = "#dde2e8"
DOWNTIME = "#aab2bd"
_DIGIT_WIDTH = 0.64  # in units of the font's size

_LEFT, _RIGHT, _TITLE, _AXIS = 52, 28, 26, 34
_ROW, _MOST_HEIGHT = 17.0, 1000
_TEXT, _BAR_TEXT = 10.0, 8.5
_THINNEST = 1.0  # so that an operation of no duration shows
_LONGEST_TITLE, _LONGEST_NAME = 130, 32
_FOOT, _LEGEND = 0.18, 90  # the share of a fixed bar that is its strip; the width of a key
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


class Marks(NamedTuple):
    """What a planner had settled: downtime, or strips along the feet of fixed operations."""

    meaning: str
    colour: str
    boxes: NDArray[np.float64]


@dataclass(frozen=True)
class Chart:
    description: str
    height: float
    rules: Sequence[tuple[float, float, float]]  # vertical lines: x, top and bottom
    bars: list[Bars]
    labels: list[Label]
    marks: list[Marks]


def gantt_chart(
    problem: Problem, starts: Sequence[int], title: str = "", machines: ArrayLike | None = None
) -> Chart:
    """A row for each machine that could have work, and a colour for each job. Due dates have a row too.

    `machines` are the chosen ones, where operations have alternatives.
    """
    if problem.alternatives and machines is None:
        raise ValueError("the chart of a flexible shop needs the chosen machines")
    chosen = np.asarray(machines, dtype=np.int64) if problem.alternatives else None
    begin, duration = np.array(starts, dtype=np.int64), problem.duration_on(chosen)
    shown = np.unique(problem.options.machine)
    rows = np.searchsorted(shown, problem.machine if chosen is None else chosen)
    due = [date.time for date in problem.due_dates or ()]
    names = [_cut(problem.machine_name(at)) if problem.machine_names else f"M{at}" for at in shown]
    names += ["due"] * bool(due)
    margin = max(_LEFT, math.ceil(max(map(len, names)) * _DIGIT_WIDTH * _TEXT) + 12)
    end = max(1, int((begin + duration).max()), *due)
    top, pitch = _TITLE if title else 6, min(_ROW, _MOST_HEIGHT / len(names))
    bottom, scale = top + pitch * len(names), (WIDTH - margin - _RIGHT) / end

    lefts, tops = margin + begin * scale, top + (rows + 0.08) * pitch
    widths = np.maximum(duration * scale, _THINNEST)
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
    labels.append(Label((margin + WIDTH - _RIGHT) / 2, bottom + 28, _axis_title(problem)))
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
        heading = title if len(title) <= _LONGEST_TITLE else "…" + title[-_LONGEST_TITLE:]
        labels.append(Label(margin, 16, heading, 12, "start"))
    rules = [(margin + tick * scale, top, bottom + 3) for tick in ticks]

    row_of = {machine: row for row, machine in enumerate(shown.tolist())}
    stops = [
        [margin + start * scale, top + row_of[machine] * pitch, (min(stop, end) - start) * scale, pitch]
        for machine, start, stop in problem.downtime
        if machine in row_of and start < end
    ]
    fixed = boxes[[problem.job_offset[job] + position for job, position, _ in problem.fixed]]
    feet = fixed * [1, 1, 1, _FOOT] + fixed[:, 3:] * [0, 1 - _FOOT, 0, 0]
    marks: list[Marks] = []
    for meaning, colour, found in (("downtime", DOWNTIME, stops), ("fixed", INK, feet.tolist())):
        if found:
            left = margin + _LEGEND * len(marks)
            labels.append(Label(left + 18, bottom + 28, meaning, anchor="start"))
            key = [left, bottom + 28 - found[0][3] / 2, 14, found[0][3] / 2 + 1]
            marks.append(Marks(meaning, colour, np.array([*found, key])))
    return Chart(title or "Gantt chart", bottom + _AXIS, rules, bars, labels, marks)


def _axis_title(problem: Problem) -> str:
    if problem.clock is None:
        return "time"
    unit, origin = problem.clock
    return f"{unit} from {written(on_clock(0, problem.clock))}" if origin else unit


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
