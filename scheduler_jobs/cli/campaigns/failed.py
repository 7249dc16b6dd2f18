"""Shows a campaign's failed runs, with the tracebacks and the output of the first."""

from sqlalchemy import Connection

from scheduler_jobs.store import failures
from scheduler_jobs.store.campaigns import Record, brief
from solvers.files.printing import printable

_RUNS_SHOWN = 10
_CAUSES_IN_FULL = 3
_TRACE_LINES, _OUTPUT_LINES = 30, 10
_LONGEST_LINE = 300


def print_failures(connection: Connection, status: Record) -> None:
    aside = failures.set_aside_counts(connection, status.campaign)
    tried = status.failed - sum(aside.values())
    told: set[str] = set()
    for run in failures.failed_runs(connection, status.campaign, max(0, min(tried, _RUNS_SHOWN))):
        cause = brief(run.error or "")
        print(printable(f"  failed: {run.instance}, {run.configuration}, seed {run.seed}: {cause}"))
        if cause not in told and len(told) < _CAUSES_IN_FULL:
            told.add(cause)
            _print_end((run.error or "").strip().partition("\n")[2], _TRACE_LINES, "")
            if run.output:
                print("    Its output ends:")
                _print_end(run.output, _OUTPUT_LINES, "| ")
    if tried > _RUNS_SHOWN:
        print(f"  and {tried - _RUNS_SHOWN:,} more: see the columns error and output of run_attempts")
    for configuration, count in aside.items():
        print(f"  set aside: {count:,} more of {configuration}, since its first runs all failed alike")


def _print_end(text: str, lines: int, margin: str) -> None:
    for line in text.splitlines()[-lines:]:
        print(f"    {margin}{printable(line.expandtabs()[:_LONGEST_LINE])}")
