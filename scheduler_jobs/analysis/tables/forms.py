"""A table as CSV, JSON and LaTeX. In each, a user's name for a thing stays text."""

import csv
import io
import json
import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

from scheduler_jobs.analysis.tables.table import Table
from solvers.files.printing import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_FORMULA_AFTER_SEMICOLON = re.compile(r';(?=[\s"]*[=+@-])')  # some locales split a CSV file's lines there
_NAME_COLUMNS = {"campaign", "configuration", "instance", "first", "second", "group"}
# What a spreadsheet would respell as a number or a date: 007, 1e3, sixteen digits, 3-4, 1/2, 1:30.
_RESPELLED = re.compile(r"0\d+|[\d.]+[eE][-+]?\d+|\d{16,}|\d+([-/:]\d+)+")
_GREEK = {
    letter: rf"\ensuremath{{\{name.title() if letter.isupper() else name}}}"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_LAST_LATIN = "\u017f"
_ROWS_ON_A_PAGE = 40
_LATEX = str.maketrans(
    {letter: "\\" + letter for letter in "#$%&_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*`"}  # these would be taken up by a `\\` or a ligature
    | _GREEK
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def as_csv(table: Table) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(_csv_cell(column.key) for column in table.columns)
    writer.writerows(
        [_csv_cell(row.get(column.key), column.key in _NAME_COLUMNS) for column in table.columns]
        for row in table.rows
    )
    return output.getvalue()


def as_json(table: Table) -> str:
    """A list of objects, one a row. Decimals keep all their digits."""
    keys = {column.key: json.dumps(column.key) for column in table.columns}
    objects = (
        ", ".join(f"{quoted}: {_json_value(row.get(key))}" for key, quoted in keys.items())
        for row in table.rows
    )
    return "[" + ",\n ".join(f"{{{members}}}" for members in objects) + "]\n"


def as_latex(table: Table) -> str:
    """A float, or a longtable if it would not fit a page. The notes are part of the caption."""
    columns, rows = table.for_people()
    alignment = "".join("l" if column.number is None else "r" for column in columns)
    caption = r"\caption{" + _latex(" ".join([f"{table.title}.", *table.notes])) + "}"
    head = [r"\toprule", _latex_row([column.title for column in columns]), r"\midrule"]
    body = [*map(_latex_row, rows), r"\bottomrule"]
    if len(rows) <= _ROWS_ON_A_PAGE:
        lines = [r"% Needs \usepackage{booktabs}.", r"\begin{table}", r"\centering", caption]
        lines += [rf"\begin{{tabular}}{{{alignment}}}", *head, *body, r"\end{tabular}", r"\end{table}"]
    else:
        lines = [r"% Needs \usepackage{booktabs,longtable}.", rf"\begin{{longtable}}{{{alignment}}}"]
        lines += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}"]
    if max("".join(lines)) > _LAST_LATIN:
        lines.insert(1, "% Some names need lualatex or xelatex, with a font that has their letters.")
    return "\n".join(lines) + "\n"


def _csv_cell(value: Any, is_name: bool = False) -> Any:
    """A spreadsheet takes what follows an apostrophe as text."""
    if isinstance(value, str):
        text = _FORMULA_AFTER_SEMICOLON.sub(";'", printable(value))
        misread = text.lstrip().startswith(_FORMULA_STARTS) or (is_name and _RESPELLED.fullmatch(text))
        return "'" + text if misread else text
    return _json_value(value) if isinstance(value, bool | Decimal) else value


def _json_value(value: Any) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    return json.dumps(str(value) if isinstance(value, float) and not math.isfinite(value) else value)


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", printable(text).translate(_LATEX))


def _latex_row(cells: list[str]) -> str:
    return " & ".join(map(_latex, cells)) + r" \\"
