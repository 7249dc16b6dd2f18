"""Results go to standard output, and messages to standard error. Neither is ever read as markup."""

import logging
import sys
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_UNLIMITED_WIDTH = 100_000
_GAP = "   "


def console(stderr: bool = False) -> "Console":
    """A console that takes text literally. Style text with `rich.text.Text`."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    """Tells the user something that is not a result."""
    print(message, file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    """A `Decimal` is written as a number, exactly."""
    from solvers.files.formats.text import json_text

    print(json_text(value))


def shown(value: object) -> str:
    """A figure or a name as text: nothing for None, and a `Decimal` with no exponent."""
    return "" if value is None else format(value, "f") if isinstance(value, Decimal) else str(value)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = (), fold: bool = True
) -> None:
    """Prints a table with no cell cut short. The columns named in `right` align right.

    With `fold`, the cells of a table that is wider than the terminal take several lines.
    """
    from rich.cells import cell_len

    lines = [list(headings), *([*map(shown, row)] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    screen, width = console(), sum(widths) + len(_GAP) * (len(widths) - 1)
    if not screen.is_terminal:
        screen.width = _UNLIMITED_WIDTH  # one line a row, for grep
    if (fold and width > screen.width) or not all(cell.isprintable() for line in lines for cell in line):
        _print_folded(screen, lines, right)
        return
    # rich lays out only a few hundred rows a second.
    aligners = [str.rjust if heading in right else str.ljust for heading in headings]
    head, *body = (
        _GAP.join(
            align(cell, room + len(cell) - cell_len(cell))
            for cell, room, align in zip(line, widths, aligners, strict=True)
        ).rstrip()
        for line in lines
    )
    print(head, ("-" if screen.options.ascii_only else "─") * width, *body, sep="\n", flush=True)


def _print_folded(screen: "Console", lines: Sequence[Sequence[str]], right: Collection[str]) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in lines[0]:
        table.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    for line in lines[1:]:
        table.add_row(*line)
    screen.print(table)


class _MessageHandler(logging.Handler):
    """Looks up standard error for each record, since a live display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            say(self.format(record))
        except OSError:
            self.handleError(record)


def show_log() -> None:
    """Shows the "makespan" logger, from INFO up, on standard error."""
    logger = logging.getLogger("makespan")
    if not any(isinstance(handler, _MessageHandler) for handler in logger.handlers):
        logger.addHandler(_MessageHandler())
    logger.setLevel(logging.INFO)
    logger.propagate = False
