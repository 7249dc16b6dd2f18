"""Runs the commands of docs/tutorial.md, with a shorter limit."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


def test_the_tutorial_ends_with_a_table_a_figure_and_a_report(url, commands, makespan):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines()
    for line in lines:
        line, _, file = line.replace("--time-limit 1s", "--time-limit 20ms").partition(" > ")
        program, *arguments = shlex.split(line)
        assert program == "makespan"
        if arguments[0] == "submit":
            commands.run(*arguments)
            continue
        code, output, said = makespan(*arguments)
        assert code == 0, said
        if file:
            Path(file).write_text(output)
    assert all(word in Path("quality.tex").read_text() for word in ("toprule", "ists", "memetic"))
    assert Path("curve.pdf").read_bytes().startswith(b"%PDF")
    assert "ta18" in Path("tutorial-report/index.html").read_text()
    assert Path("tutorial.makespan").stat().st_size
    assert all((ROOT / "docs" / picture).exists() for picture in re.findall(r"\((\w+\.png)\)", page))
