import io
import re
from xml.etree import ElementTree

import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from solvers import Problem
from solvers.files.drawing import gantt_file
from solvers.files.drawing.gantt import WIDTH, gantt_chart

SHOP = Problem([[(0, 30), (900, 40)], [(900, 20), (0, 0)]], due_dates=[(100, 1, 1), (10, 1, 1)])
STARTS = [0, 30, 5, 50]
SVG = "{http://www.w3.org/2000/svg}"


def test_each_bar_lies_in_its_machines_row_between_its_times():
    root = ElementTree.fromstring(gantt_file(SHOP, STARTS, title="<a> & $b$\x1b"))
    texts = {
        text.text: (float(text.get("x")), float(text.get("y")))
        for text in reversed([*root.iter(SVG + "text")])
    }
    origin, scale = texts["0"][0], (texts["100"][0] - texts["0"][0]) / 100
    jobs = {}
    for path in root.iterfind(f".//{SVG}path[{SVG}title]"):
        boxes = [map(float, box) for box in re.findall(r"M(\S+) (\S+?)h(\S+?)v(\S+?)h", path.get("d"))]
        jobs[path[0].text] = [
            (row, round((left - origin) / scale), round(width / scale))
            for left, top, width, height in boxes
            for row in ("M0", "M900", "due")
            if top < texts[row][1] < top + height and width > 0
        ]
    assert jobs == {
        "job 0": [("M0", 0, 30), ("M900", 30, 40), ("due", 100, 0)],
        "job 1": [("M900", 5, 20), ("M0", 50, 0), ("due", 10, 0)],
    }
    assert r"<a> & $b$\x1b" in texts


def test_the_picture_has_each_bar_where_the_layout_puts_it():
    pixels = imread(io.BytesIO(gantt_file(SHOP, STARTS, ".PNG", "$x^$ 名前")))
    scale = pixels.shape[1] / WIDTH
    for _, colour, boxes in gantt_chart(SHOP, STARTS, "title").bars:
        left, top, width, height = boxes[0] * scale
        assert pixels[int(top + height / 2), int(left + width / 4), :3] == pytest.approx(
            to_rgb(colour), abs=0.01
        )


@pytest.mark.parametrize(
    "problem", [Problem([[(0, 0)]]), Problem([[(machine, 2**40)] for machine in range(500)])]
)
def test_shops_of_extreme_shapes_are_drawn(problem):
    assert gantt_file(problem, [0] * problem.size, ".pdf").startswith(b"%PDF")
    assert gantt_file(problem, [0] * problem.size, ".html").count(b"<title>job") == problem.size
