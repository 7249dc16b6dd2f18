import json
import random
import re

import pytest

from solvers.errors import InputError
from solvers.files.formats.instances import FORMATS
from solvers.problems.model import Problem
from tests.solvers.files.formats.samples import SHOP, VARIANTS, reader
from tests.support import ROOT

OPERATIONS = [
    {"job": job, "operation": position, "machine": machine, "duration": duration}
    for job, route in enumerate(SHOP.jobs)
    for position, (machine, duration) in enumerate(route)
]


def jsplib(data=OPERATIONS, **keys):
    return json.dumps({"jobs": 2, "machines": 2, "data": data, **keys}, indent=1)


SAMPLES = {
    "standard": "# café\n2 2\n0 3 1 2\n1 4 0 1\n",
    "titled": "Our shop, 2 jobs\n\n2\t2\n0 3 1 2 -1 -1\n\n1 4 0 1.0 # the last",
    "from one": "2 2\n1 3 2 2\n2 4 1 1\n",
    "orlib": "Prose of 1988.\n+++\n instance a\n+++\n A 2x2 shop\n 2 2\n 0 3 1 2\n 1 4 0 1\n+++ EOF +++\n",
    "taillard": "Nb of jobs, Nb of Machines\n2 2 1 1 9 5\nTimes\n3 2\n4 1\nMachines\n1 2\n2 1\n",
    "bare taillard": "2 2\n3 2\n4 1\n1 2\n2 1\n",
    "json": jsplib(OPERATIONS[::-1], instance="a"),
}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_format_is_told_by_content_however_it_is_saved(read, sample):
    for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]:
        for line_end in ["\n", "\r\n", "\r"]:
            (member,) = read(SAMPLES[sample].replace("\n", line_end).encode(encoding))
            assert member.problem == SHOP


def test_uneven_jobs_repeated_machines_zeros_and_long_times(read):
    (member,) = read(f"2 3\n0 0 0 {2**40} 2 1\n1 7\n")
    assert member.problem == Problem([[(0, 0), (0, 2**40), (2, 1)], [(1, 7)]])


def test_one_short_line_among_full_ones_draws_a_remark(read):
    (member,) = read("3 2\n0 1 1 1\n1 1 0 1\n0 1")
    assert member.remarks[0].startswith("line 4: this job has 1 operations")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "empty"),
        (b"PK\3\4\0\0", "not a text file"),
        ("# nothing\n", "no line of `jobs machines`"),
        ("1000000000 5\n", "line 1: the number of jobs"),
        ("3 2\n0 3 1 2\n", "line 1: the header gives 3 jobs, but only 1"),
        ("1 2\n0 3 1 2\n1 4 0 1\n", "line 3: the header gives 1 jobs, but more"),
        ("1 2\n\n0 3 1\n", "line 3: .* 3 numbers"),
        ("1 2\n0 3 2 2\n", "line 2: machine 2 is not among"),
        ("1 2\n0 3 -1 -1 1 2\n", "line 2: machine -1"),
        ("1 2\n0 -3\n", "line 2: the duration -3"),
        ("1 2\n0 3.5\n", "line 2: .*'3.5'"),
        ("1 2\n0 1.000\n", "line 2: .*'1.000'"),
        ("1 2\n0 1_0\n", "line 2: .*'1_0'"),
        (f"1 1\n0 {2**64}\n", "add up to"),
        ("2 2\n3 2\n4 1\n1 2\n2 2\n", "line 5: .*each of 1 to 2 once"),
        ("2 2\n3 2\n4 1\n1 2\n", "the machines end after 1 rows"),
        (SAMPLES["taillard"].replace("Times", "processing times :"), "line 3: .*open shops"),
        (SAMPLES["orlib"] * 2, "line 12: a second instance"),
        ("1 1\n0 1\n" + SAMPLES["orlib"], "line 1: .*before the first"),
        (jsplib()[:-3], "not valid JSON"),
        ("// ours\n" + jsplib(), "line 1: this is not valid JSON"),
        (jsplib(jobs=3), "holds 2 jobs"),
        (jsplib(precedences=[]), "'precedences'"),
        (jsplib([*OPERATIONS, OPERATIONS[0]]), "line 29, entry 4 .*operation 1, but found 0"),
        (jsplib(OPERATIONS[1:]), "operation 0, but found 1"),
        (jsplib([{**OPERATIONS[0], "release": 4}]), "'release' is unknown"),
        (jsplib([{**OPERATIONS[0], "duration": True}]), "whole number"),
        ('{"jobs": 1, "jobs": 2}', "twice"),
        pytest.param("[" * 10**5, "nested", id="deep"),
    ],
)
def test_errors_give_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"shop.txt: .*{cause}"):
        read(content)


def test_a_named_format_is_the_only_one_tried(read):
    with pytest.raises(InputError, match="in the taillard format"):
        read(SAMPLES["standard"], "taillard")
    with pytest.raises(InputError, match="Did you mean 'taillard'"):
        read(SAMPLES["standard"], "tailard")


@pytest.mark.slow
@pytest.mark.parametrize("sample", [*SAMPLES, *VARIANTS])
def test_a_mutated_file_gives_an_instance_or_a_clear_error(read, sample):
    rng, refused = random.Random(0), 0
    for _ in range(200):
        content = bytearray((SAMPLES.get(sample) or VARIANTS[sample][0]).encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 4)] = rng.choices(
                b' \n\0\xff-.019#"{}[]:,x', k=rng.randint(0, 2)
            )
        try:
            assert all(member.problem.size for member in read(bytes(content)))
        except InputError as error:
            assert "shop.txt: " in str(error)
            refused += 1
    assert refused > 50


def test_the_documented_examples_hold_what_the_samples_do(read):
    page = (ROOT / "docs/formats.md").read_text()
    examples = dict(re.findall(r"\*\*`([a-z-]+)`\*\*(?:[^`*]|`[^`\n]+`)*```\n(.*?)```", page, re.DOTALL))
    others = {format: problem for format, (_, problem) in VARIANTS.items()} | {
        "flowshop": Problem([[(0, 3), (1, 2)], [(0, 1), (1, 4)], [(0, 5), (1, 6)]]),
        "flexible": Problem([[[(0, 3), (1, 5)], (1, 2)], [(1, 4), (0, 1)]]),
    }
    assert examples.keys() > others.keys() and all(f"`{format}`" in page for format in FORMATS)
    for format, example in examples.items():
        assert read(example)[0].problem == read(example, format)[0].problem == others.get(format, SHOP)
