"""A Gantt chart as SVG. In a browser, pointing at an operation picks out its job."""

from html import escape
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from solvers.files.drawing.gantt import INK, RULE, WIDTH, Chart

_STYLE = (
    ".gantt text{pointer-events:none}"
    ".gantt .jobs:hover path{opacity:.25}"
    f".gantt .jobs path:hover{{opacity:1;stroke:{INK}}}"
)


def as_svg(chart: Chart) -> str:
    rules = "".join(f"M{x:.1f} {top:.1f}V{bottom:.1f}" for x, top, bottom in chart.rules)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="gantt" viewBox="0 0 {WIDTH} {chart.height:.0f}" '
        f'role="img" aria-label="{escape(chart.description)}" font-family="sans-serif" fill="{INK}">',
        f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="#fff"/>',
        f'<path d="{rules}" stroke="{RULE}"/><g class="jobs" stroke="#fff" stroke-width="0.4">',
    ]
    parts += [_path(f"job {job}", colour, boxes) for job, colour, boxes in chart.bars]
    parts.append("</g>")
    parts += [_path(*marks) for marks in chart.marks]
    for (size, anchor), labels in groupby(chart.labels, lambda label: (label.size, label.anchor)):
        texts = "".join(f'<text x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>' for x, y, text, *_ in labels)
        parts.append(f'<g font-size="{size:g}" text-anchor="{anchor}">{texts}</g>')
    return "\n".join([*parts, "</svg>\n"])


def _path(title: str, colour: str, boxes: NDArray[np.float64]) -> str:
    outline = "".join(
        f"M{left:.2f} {top:.2f}h{width:.2f}v{height:.3g}h-{width:.2f}z"
        for left, top, width, height in boxes.tolist()
    )
    return f'<path fill="{colour}" d="{outline}"><title>{escape(title)}</title></path>'
