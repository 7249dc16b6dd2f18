"""A Gantt chart as a matplotlib figure, for PDF and PNG."""

import functools
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from solvers.files.drawing.gantt import INK, RULE, WIDTH, Chart

_POINTS_AN_INCH = 72
_SHARE_BEFORE_ANCHOR = {"start": 0, "middle": 0.5, "end": 1}
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@contextmanager
def plain_style(settings: dict[str, Any] | None = None) -> Iterator[None]:
    """Sets aside the user's matplotlibrc, which may send names through TeX. Journals refuse Type 3 fonts."""
    literal = {"text.parse_math": False, "pdf.fonttype": 42}
    with matplotlib.style.context(["default", literal | (settings or {})]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def as_figure(chart: Chart) -> Figure:
    figure = Figure(figsize=(WIDTH / _POINTS_AN_INCH, chart.height / _POINTS_AN_INCH))
    figure.set_layout_engine("none")  # any other would draw it twice
    figure.add_artist(_Painter(chart))
    return figure


class _Painter(Artist):
    """One artist for the whole chart. One for each bar and label would take ten times as long."""

    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self._chart = chart

    def draw(self, renderer: Any) -> None:
        chart, scale = self._chart, renderer.points_to_pixels(1)
        upright = Affine2D().translate(0, -chart.height).scale(scale, -scale)
        pen = renderer.new_gc()
        pen.set_foreground(RULE)
        for x, top, bottom in chart.rules:
            renderer.draw_path(pen, Path([(x, top), (x, bottom)]), upright)
        pen.set_foreground("white")
        pen.set_linewidth(0.4)
        for _, colour, boxes in [*chart.bars, *chart.marks]:
            outline = Path.make_compound_path_from_polys(boxes[:, None, :2] + _CORNERS * boxes[:, None, 2:])
            renderer.draw_path(pen, outline, upright, to_rgba(colour))
        pen.set_foreground(INK)
        pen.set_linewidth(0)
        pen.set_snap(False)
        places = defaultdict(list)
        for x, y, *look in chart.labels:
            places[tuple(look)].append((x, y))
        for (text, size, anchor), own in places.items():
            shape = _outline(text, size, anchor)
            renderer.draw_markers(pen, shape, Affine2D().scale(scale), Path(own), upright, to_rgba(INK))
        pen.restore()


@functools.lru_cache(maxsize=1024)
def _outline(text: str, size: float, anchor: str) -> Path:
    """Setting text is most of the work, and the same numbers come again and again."""
    font = FontProperties(size=size)
    vertices, codes = text_to_path.get_text_path(font, text)
    width, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    points = np.reshape(vertices, (-1, 2)) * size / text_to_path.FONT_SCALE
    return Path(points - (_SHARE_BEFORE_ANCHOR[anchor] * width, 0), codes)
