"""The live view of a campaign. It reads the database, so it is the same on any machine."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.cli.campaigns.results import decimals
from scheduler_jobs.cli.output import console, shown
from scheduler_jobs.database.connection import is_outage
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record, headline
from scheduler_jobs.store.remaining import time_left, with_time_left

_REFRESH_SECONDS = 1.0
_REST_FACTOR = 20  # a large campaign is read less often, to leave the database to the coordinator
_LINE_SECONDS = 10.0  # between lines, where there is no terminal
_RUNS_SHOWN = 12
_LOOKS_AT_INTERRUPTED = 3  # after a restart of the database, a coordinator looks dead until it reconnects

_log = logging.getLogger("makespan")


def watch(engine: Engine, name: str | None) -> None:
    """Shows a campaign, or all running ones, for as long as any runs."""
    looks_left = 0
    for statuses in _show(engine, name, threading.Event()):
        states = {status.state for status in statuses}
        if "running" in states:
            looks_left = _LOOKS_AT_INTERRUPTED
        elif looks_left == 0 or states - {"interrupted"}:
            return
        else:
            looks_left -= 1


@contextmanager
def shown_meanwhile(engine: Engine, name: str) -> Iterator[None]:
    over = threading.Event()

    def show() -> None:
        with contextlib.suppress(OSError):  # the terminal has gone
            for _ in _show(engine, name, over, patient=True):
                pass

    thread = threading.Thread(target=show, name="progress display", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(timeout=2)


def _show(
    engine: Engine, name: str | None, over: threading.Event, patient: bool = False
) -> Iterator[Sequence[Record]]:
    """Yields after each refresh. Waits out a database that is away.

    A `patient` caller does not wait for the end, so the database is read only as often as is shown.
    """
    screen = console(stderr=True)
    live = Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False)
    last_lines, next_line_at = "", 0.0
    with live if screen.is_interactive else contextlib.nullcontext():
        while not over.is_set():
            began = time.monotonic()
            try:
                statuses, left, running = _read(engine, name, _RUNS_SHOWN if screen.is_interactive else 0)
            except DBAPIError as error:
                if not is_outage(error):
                    raise
                live.update(Text("Waiting for the database."), refresh=screen.is_interactive)
                over.wait(_REFRESH_SECONDS)
                continue
            rest = min(_LINE_SECONDS, max(_REFRESH_SECONDS, _REST_FACTOR * (time.monotonic() - began)))
            lines = "\n".join(
                with_time_left(headline(one), left[one.campaign])
                for one in statuses
                if one.state == "running"
            )
            if screen.is_interactive:
                live.update(_render(statuses, left, running), refresh=True)
            elif lines and lines != last_lines and began >= next_line_at:
                _log.info("%s", lines)
                last_lines, next_line_at = lines, began + _LINE_SECONDS
            yield statuses
            if patient and not screen.is_interactive:
                rest = max(rest, next_line_at - began, _LINE_SECONDS / 2)
            over.wait(rest)


def _read(
    engine: Engine, name: str | None, runs: int
) -> tuple[Sequence[Record], Mapping[str, str], Sequence[Record]]:
    """The campaigns, the time that each has left, and some runs in progress."""
    with engine.connect() as connection:
        running: Sequence[Record] = []
        if name is None:
            statuses = [status for status in campaigns.statuses(connection) if status.state == "running"]
        else:
            statuses = [campaigns.status(connection, name)]
            running = campaigns.runs_in_state(connection, name, "running", runs)
        return statuses, {status.campaign: time_left(connection, status) for status in statuses}, running


def _render(statuses: Sequence[Record], left: Mapping[str, str], running: Sequence[Record]) -> RenderableType:
    parts: list[RenderableType] = []
    for status in statuses:
        bar = ProgressBar(total=status.runs, completed=status.done + status.failed, width=40)
        line = Table.grid(padding=(0, 2))
        line.add_row(bar, left[status.campaign])
        parts += [Text(headline(status), style="bold"), line]
    if running:
        table = Table("instance", "configuration", box=None, pad_edge=False)
        for heading in ("seed", "best", "bound", "gap %", "CPU s"):
            table.add_column(heading, justify="right")
        for run in running:
            figures = (run.seed, shown(run.objective) or "-", run.lower_bound, decimals(run.gap, 2))
            table.add_row(run.instance, run.configuration, *map(shown, figures), decimals(run.cpu_seconds, 0))
        parts.append(table)
        if (others := statuses[0].running - len(running)) > 0:
            parts.append(Text(f"and {others:,} more"))
    return Group(*parts)
