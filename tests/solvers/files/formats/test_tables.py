import datetime
import re
import tracemalloc

import pytest

from solvers.errors import InputError
from solvers.files.catalogue import known_bounds, load_instance
from solvers.files.formats import native
from solvers.problems.model import Problem
from tests.solvers.files.formats.samples import (
    NAMED,
    SHOP,
    TABLE,
    VARIANTS,
    book,
    mutations,
    reader,
    repacked,
)
from tests.support import ROOT

HEAD = "job,machine,duration"
FULL = (
    "Due date;STEP;Processing time (h);Work Center;Job ID;Release;Earliness cost;tardiness_cost;Note\n"
    ";20;2;M10;7;;;;x\n9,5;10;3;M9;7;1;0,25;2;\n4;10;4;M10;3;;0;1;\n"
)
ROWS = [
    ["Job", "Machine", "Duration"],
    ["Géar", "Lathe", 3.5],
    ["Géar", "Mill", "2"],
    ["Shaft", "Mill", 4.000000000000001],
    ["Shaft", "Lathe", "1,25"],
]


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", "\t").strip(),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", ";\n;;;\n"),
        '[draft] 12" pipes, week 3\n\n' + TABLE.replace(",", " , "),
        re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', TABLE),
    ],
)
def test_a_table_is_the_same_however_it_is_saved(read, text):
    for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]:
        for line_end in ["\n", "\r\n", "\r"]:
            (member,) = read(text.replace("\n", line_end).encode(encoding))
            assert member.problem == NAMED
            assert ["Windows-1252" in one for one in member.remarks[1:]] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize("format", sorted(set(VARIANTS) - {"makespan"}))
def test_the_text_formats_survive_a_spreadsheet(read, format):
    text, problem = VARIANTS[format]
    for delimiter, mark in [";,", "\t,", ",."]:
        saved = (
            text.replace(".", mark).replace(" ", delimiter).replace("\n", f"{delimiter * 2}\n{delimiter}\n")
        )
        assert read(f"Our shop{delimiter}\n{saved}", format)[0].problem == problem


def test_an_accent_is_the_same_in_either_form(read):
    assert read(TABLE.replace("é", "e\u0301", 1))[0].problem == NAMED


def test_every_column_is_found_by_its_heading(read):
    (member,) = read(FULL)
    assert member.problem == Problem(
        [[(1, 40)], [(0, 30), (1, 20)]],
        releases=[0, 10],
        due_dates=[(40, 0, 1), (95, "0.25", 2)],
        time_places=1,
        job_names=["3", "7"],
        machine_names=["M9", "M10"],
    )
    assert member.remarks == [
        "read as a table: job = 'Job ID', machine = 'Work Center', duration = 'Processing time (h)', "
        "operation order = 'STEP', release date = 'Release', due date = 'Due date', "
        "earliness cost = 'Earliness cost', tardiness cost = 'tardiness_cost'. Times are in hours. "
        "These columns are ignored: 'Note'"
    ]
    assert read(native.write(member.problem))[0].problem == member.problem


def test_numbers_from_zero_are_no_names_and_those_from_one_are(read):
    assert read(f"{HEAD}\n0,0,3\n0,1,2.0\n1,1,4\n1,0,1")[0].problem.digest == SHOP.digest
    from_one = read(f"{HEAD}\n0,1,3\n0,2,2\n1,2,4\n1,1,1")[0].problem
    assert from_one == SHOP.replaced(machine_names=["1", "2"]) and from_one.digest != SHOP.digest


def test_what_is_assumed_is_said(read):
    (member,) = read(f"{HEAD},due,operation\na,Saw,1,5,cut\nb,saw,1,,trim\n")
    assert [tuple(due) for due in member.problem.due_dates] == [(5, 0, 1), (0, 0, 0)]
    for words in ["two machines", "No tardiness cost", "line 3: a job with no due date", "'operation'"]:
        assert words in " ".join(member.remarks)


def test_a_benchmark_with_names_keeps_its_bounds(read):
    jobs = load_instance("ta01").problem.jobs
    rows = [f"J{j + 1},{chr(90 - machine)}x,{time}" for j, job in enumerate(jobs) for machine, time in job]
    assert known_bounds(read("\n".join([HEAD, *rows]))[0].problem).name == "ta01"
    assert known_bounds(read("\n".join([HEAD, *rows]) + ".5")[0].problem) is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEAD}\n\na,b\n", "line 3: there are 3 headings, but 2 values"),
        (f"{HEAD}\na,b,1,5\n", "line 2: .* needs quotes"),
        (f"{HEAD},release\na,b,1,\na,b,1,5,\n", "line 3: .* needs quotes"),
        (f"{HEAD}\na,b,-1\n", "line 2: the duration -1 is negative"),
        (f"{HEAD}\na,b,1\n,b,1\n", "line 3: the job is empty"),
        (f"{HEAD}\na,b,1:75\n", "line 2: .*'1:75'"),
        (f'{HEAD}\na,b,"1,250"\n', "line 2: .*could be 1250"),
        ("job;machine;duration\na;b;1.250\na;b;2,5\n", "line 2: .*could be 1250"),
        (f"{HEAD}\na,b,0.3333333333\n", "line 2: .*Round it"),
        (f"{HEAD}\na,b,1e99\n", "line 2: .*too large"),
        (f'{HEAD}\n"a,b,1\na,b,1\n', "line 2: a quote"),
        (f"{HEAD}\na\x1b,b,1\n", "line 2: .*control character"),
        (f"{HEAD},step\na,b,1,1\na,b,2,1\n", "line 3: .*twice"),
        (f"{HEAD},due\na,b,1,1\na,c,1,2\n", "line 3: .*two due dates"),
        (f"{HEAD},weight\na,b,1,1\n", "line 1: .*no job has a due date"),
        (f"{HEAD} (h),due,Tardiness cost (€/day)\na,b,1,1,1\n", "line 1: .*different units"),
        (f"{HEAD} (h),due,earliness (per day early)\na,b,1,1,1\n", "line 1: .*different units"),
        (f"{HEAD} (days),release_months\na,b,1,1\n", "line 1: .*different units"),
        (f'Title\na,b,"1,5"\n{HEAD}\nz,b,1\n', "line 2: .*above the headings in row 3"),
        (f"a,b,1\n{HEAD}", "line 1: .*above the headings"),
        ('job,machine,"duration\n(min)"\na,b,-1\n', "line 3: the duration -1 is negative"),
        (f"{HEAD},processing time\na,b,1,1\n", "line 1: .*could both be the duration"),
        ("job,machine,length\na,b,1\n", "line 1: there is no column for the duration"),
        (HEAD, "line 1: there are no rows"),
        ("1;2\n0;;1;2;;3\n", "line 2: "),
        (b"\xd0\xcf\x11\xe0", "xls workbook"),
    ],
)
def test_a_fault_gives_the_file_the_line_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"shop.txt: .*{cause}"):
        read(content)


def test_a_workbook_is_read_from_the_sheet_that_has_the_headings(read):
    assert read(book([["Notes"]], [["Title"], [], *([None, *row] for row in ROWS)]))[0].problem == NAMED
    understated = repacked(book(ROWS), lambda xml: xml.replace(b"A1:C5", b"A1:C2"))
    assert read(understated)[0].problem == NAMED
    formula = book([ROWS[0], ["Géar", "Lathe", "=7/2"], *ROWS[2:]])
    assert (
        read(repacked(formula, lambda xml: re.sub(b"<v ?/>|<v></v>", b"<v>3.5</v>", xml)))[0].problem == NAMED
    )


def test_a_formula_saved_as_zero_counts_only_if_it_was_calculated(read):
    formula = book([ROWS[0], ["a", "b", 0], ["a", "b", "=1-1"]])
    zero = repacked(formula, lambda xml: re.sub(b"<v ?/>|<v></v>", b"<v>0</v>", xml))

    def flagged(flag):
        return repacked(zero, lambda xml: xml.replace(b'fullCalcOnLoad="1"', flag), "workbook.xml")

    for flag in (b'fullCalcOnLoad="1"', b'fullCalcOnLoad="true"'):
        with pytest.raises(InputError, match="row 3: the duration is a formula that was saved as 0"):
            read(flagged(flag))
    for flag in (b"", b'fullCalcOnLoad="0"'):
        assert read(flagged(flag))[0].problem.jobs == (((0, 0), (0, 0)),)


def test_columns_without_a_heading_and_other_sheets_are_named(read):
    (member,) = read(book([], [[None, *ROWS[0]], [None, "a", "b", 1, None, 9]], [["Notes"]]))
    assert [remark.rpartition(" ignored: ")[2] for remark in member.remarks] == [
        "column 6, which has no heading",
        "'S3'",
    ]
    (remark,) = read("job,,machine,duration,\na,9,b,1,\n")[0].remarks
    assert remark.endswith("ignored: column 2, which has no heading")


def test_wrapped_headings_read_as_in_a_workbook(read):
    header = ["Job\nID", "Machine", "Duration\n(min)"]
    assert read(book([header, *ROWS[1:]]))[0].problem == NAMED
    for line in ['Job,Machine,"Duration\n(min)"', '"Job\nID",Machine,"Duration\n(min)"']:
        for title in ["", '"Draft, week 3\n', "Plan,week 3,draft\n"]:
            assert read(title + line + TABLE[TABLE.index("\n") :])[0].problem == NAMED


def test_units_that_agree_pass_and_a_calendar_week_is_no_unit(read):
    (member,) = read(f"{HEAD} (h),due hours,tardiness (€/h),earliness,Order week\na,b,1,2,3,4,5\n")
    assert member.problem.due_dates == ((2, 4, 3),)
    assert member.remarks[0].endswith("Times are in hours. These columns are ignored: 'Order week'")


def test_faults_of_workbooks(read):
    entities = b'<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
    for content, cause in [
        (book(ROWS, ROWS), "'S1' and 'S2' each hold a table"),
        (book([*ROWS, ["a", "b", datetime.time(1, 30)]]), "sheet 'S1', row 2: the duration 3.5 has no unit"),
        (book([[*ROWS[0], "release"], ["a", "b", 1, "=1+1"]]), "row 2: .*result was not saved"),
        (book([ROWS[0], ["#REF!", "b", 1]]), "row 2: the job is the error #REF!"),
        (book([ROWS[1], ROWS[0], *ROWS[2:]]), "sheet 'S1', row 1: .*above the headings in row 2"),
        (book([ROWS[0][:2]]), "row 1: there is no column for the duration"),
        (repacked(book(ROWS), lambda xml: xml + b" " * 2**23), "expands to 8 MiB"),
        (repacked(book(ROWS), lambda xml: entities + xml), "nor an xlsx workbook"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(content)


@pytest.mark.slow
def test_a_mutated_table_gives_an_instance_or_a_clear_error(read):
    whole = book(ROWS)
    sheets = []
    repacked(whole, lambda xml: sheets.append(xml) or xml)
    files = [
        *(file for text in (TABLE, FULL, native.write(NAMED)) for file in mutations(text.encode(), 300)),
        *mutations(whole, 40),
        *(repacked(whole, lambda _, xml=xml: xml) for xml in mutations(sheets[0], 60)),
    ]
    refused = 0
    for content in files:
        try:
            assert read(content)[0].problem.size
        except InputError as error:
            assert "shop.txt: " in str(error)
            refused += 1
    assert len(files) / 2 < refused < len(files)


def test_a_hundred_thousand_operations(read):
    rows = (f"J{at // 100},M{at % 100},{at % 97}.5\n" for at in range(100_000))
    problem = read(f"{HEAD}\n{''.join(rows)}")[0].problem
    assert (problem.size, problem.machine_count, problem.jobs[-1][-1]) == (100_000, 100, (99, 895))


@pytest.mark.slow
@pytest.mark.parametrize(("head", "row"), [("1000000000 5", "0 1"), (HEAD, "a,b,1")])
def test_too_much_is_refused_in_a_few_times_the_memory_of_the_file(read, head, row):
    content = (f"{head}\n" + f"{row}\n" * 1_100_000).encode()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="1,000,000"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 5 * len(content)
    finally:
        tracemalloc.stop()


def test_the_documented_example_and_headings(read):
    page = (ROOT / "docs/spreadsheets.md").read_text()
    assert read(page.split("```\n")[1])[0].problem == NAMED.replaced(job_names=["Gear", "Shaft"])
    rows = re.findall(r"^\| ([a-z ]+) \| (`.*`) \|", page, re.MULTILINE)
    usual = {role: headings.split("`")[1] for role, headings in rows}
    cells = ["1", "2", "3", "4", "5", "6", "7", "8", "9", "2", "10", "0"]
    assert len(usual) == len(cells)
    for role, headings in rows:
        for heading in re.findall("`(.*?)`", headings):
            header = ",".join((usual | {role: heading}).values())
            text = f"{header}\n{','.join(cells)}\n0,{','.join(cells[1:-1])},"
            (member,) = read(
                text.replace("duration,", "duration (per piece),") if role != "duration" else text
            )
            assert member.problem.due_dates[1] == (6, 7, 8) and member.problem.after == ((), (0,))
            assert member.problem.fixed[0].start == 10 and member.problem.duration[0] in (9 + 3, 9 + 2 * 3)
            assert role == "duration" or "ignored" not in member.remarks[0]
