import io
import re
from xml.etree import ElementTree

import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from solvers import Problem, plot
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


@pytest.mark.slow
def test_the_picture_has_each_bar_where_the_layout_puts_it():
    pixels = imread(io.BytesIO(gantt_file(SHOP, STARTS, ".PNG", "$x^$ 名前")))
    scale = pixels.shape[1] / WIDTH
    for _, colour, boxes in gantt_chart(SHOP, STARTS, "title").bars:
        left, top, width, height = boxes[0] * scale
        assert pixels[int(top + height / 2), int(left + width / 4), :3] == pytest.approx(
            to_rgb(colour), abs=0.01
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem", [Problem([[(0, 0)]]), Problem([[(machine, 2**40)] for machine in range(500)])]
)
def test_shops_of_extreme_shapes_are_drawn(problem):
    assert gantt_file(problem, [0] * problem.size, ".pdf").startswith(b"%PDF")
    assert gantt_file(problem, [0] * problem.size, ".html").count(b"<title>job") == problem.size


def test_chosen_machines_downtime_and_fixed_operations_are_drawn(tmp_path):
    problem = Problem([[[(0, 2), (1, 4), (2, 9)], (0, 6)]], downtime=[(0, 1, 3)], fixed=[(0, 1, 4)])
    chart = gantt_chart(problem, [0, 4], machines=[1, 0])
    rows = {label.text: label.y for label in chart.labels}
    first, second = chart.bars[0].boxes
    assert first[1] < rows["M1"] < first[1] + first[3] and first[2] / second[2] == pytest.approx(4 / 6)
    (stop, _), (foot, _) = (marks.boxes for marks in chart.marks)
    assert stop[1] < rows["M0"] < stop[1] + stop[3] and stop[2] == pytest.approx(first[2] / 2)
    assert foot[[0, 2]] == pytest.approx(second[[0, 2]]) and foot[1] + foot[3] == pytest.approx(
        second[1] + second[3]
    )
    plot(problem, [0, 4], tmp_path / "a.svg", machines=[1, 0])
    assert re.findall("<title>(.*?)<", (tmp_path / "a.svg").read_text()) == ["job 0", "downtime", "fixed"]
