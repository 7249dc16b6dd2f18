"""Shows what the database holds about campaigns."""

import math
import shlex
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

from sqlalchemy import Connection

from scheduler_jobs.analysis.measures.findings import announcements
from scheduler_jobs.cli.campaigns.failed import print_failures
from scheduler_jobs.cli.output import print_table, say, shown
from scheduler_jobs.store import campaigns, failures
from scheduler_jobs.store.campaigns import STATES, Record, headline
from scheduler_jobs.store.remaining import time_left, with_time_left
from solvers.problems.decimals import places_of, scaled, unscaled

_FAILURES_IN_JSON = 1000


def plain(value: Any) -> Any:
    """A value from the database as `print_json` takes it. Whole decimals become integers; none is rounded."""
    if isinstance(value, Decimal):
        if not value.is_finite():
            return plain(float(value))
        return unscaled(scaled(value, places_of(value)), places_of(value))
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes | memoryview):
        return "\\x" + value.hex()
    return value if value is None or isinstance(value, int | str) else str(value)


def as_objects(rows: Sequence[Record]) -> list[dict[str, Any]]:
    return [plain(row._asdict()) for row in rows]


def campaign_as_object(connection: Connection, name: str) -> dict[str, Any]:
    return plain(campaigns.status(connection, name)._asdict()) | {
        "results": as_objects(campaigns.summary(connection, name)),
        "failures": as_objects(failures.failed_runs(connection, name, _FAILURES_IN_JSON)),
    }


def print_campaigns(statuses: Sequence[Record]) -> None:
    if not statuses:
        say("There are no campaigns yet. `makespan submit --help` tells how to start one.")
        return
    # A column of zeros would put the word "running" beside a campaign that is not.
    counts = ["runs", *(state for state in STATES if any(getattr(row, state) for row in statuses))]
    rows = [
        (row.campaign, row.state, *(getattr(row, count) for count in counts), f"{row.cpu_seconds / 3600:.2f}")
        for row in statuses
    ]
    print_table(["campaign", "state", *counts, "CPU hours"], rows, right=[*counts, "CPU hours"])


def print_campaign(connection: Connection, name: str) -> Record:
    """Prints the state, the failed runs and the results, and says what can be done next."""
    status = campaigns.status(connection, name)
    print(with_time_left(headline(status), time_left(connection, status)))
    if status.cores_per_run > 1:
        waiting = status.state == "running" and not status.running
        print(
            f"Each run has {status.cores_per_run} cores."
            + " They are waiting for a node with so many free." * waiting
        )
    if status.failed:
        print_failures(connection, status)
    if status.done:
        print()
        _print_summary(campaigns.summary(connection, name))
    for message in announcements(connection, [name]):
        say(message)
    resume = f"makespan resume {shlex.quote(name)}"
    if status.state in ("queued", "interrupted", "cancelled"):
        say(f"To carry on: {resume}")
    if status.failed:
        say(f"To try the failed runs again: {resume} --retry-failed")
        if note := failures.stored_code_note(connection, name):
            say(note)
    return status


def suggest_query(name: str) -> None:
    literal = "'" + name.replace("'", "''") + "'"
    query = f"SELECT instance, configuration, seed, objective FROM run_results WHERE campaign = {literal}"
    argument = shlex.quote(query) if set(name) & set('"$`\\!') else f'"{query}"'
    say(f"\nTry next: makespan sql {argument}")


def decimals(value: float | Decimal | None, places: int) -> str:
    return "-" if value is None else f"{value:.{places}f}"


def _print_summary(summary: Sequence[Record]) -> None:
    figures = ["done", "best", "mean", "worst", "best known", "best gap %", "mean gap %"]
    rows = [
        (
            row.instance,
            row.configuration,
            _progress(row),
            "infeasible" if row.infeasible else shown(row.best) or "-",
            decimals(row.mean, max(1, places_of(row.best or Decimal()), places_of(row.worst or Decimal()))),
            shown(row.worst) or "-",
            "-" if row.best_known is None else row.best_known,
            decimals(row.best_gap, 2),
            decimals(row.mean_gap, 2),
        )
        for row in summary
        if row.done or row.failed
    ]
    print_table(["instance", "configuration", *figures], rows, right=figures)
    if any(row.failed for row in summary):
        print("A failed run counts as worse than any result, so it leaves no mean and no worst.")


def _progress(row: Record) -> str:
    counts = {"failed": row.failed, "with no schedule": row.unknown}
    remarks = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    return f"{row.done}/{row.runs}" + (f" ({remarks})" if remarks else "")
