"""What the pool and an actor say to each other. Runs go by tickets, which are never used twice."""

from dataclasses import dataclass

from cluster.messages import Assignment, Failed, Progress, Report, Stopped


@dataclass(frozen=True)
class Terms:
    """How an actor is to work and to report, until its next request."""

    slice_seconds: float
    checkpoint_seconds: float
    allowance: float  # the most bytes of reports that the reply may hold


@dataclass(frozen=True)
class Request:
    """An actor has one in hand at a time. One that comes twice gets the same reply twice."""

    number: int
    runs: list[Assignment]
    stops: list[int]
    terms: Terms


@dataclass(frozen=True)
class Reply:
    reports: list[Report]
    steps: int  # of the actor's whole life: while it grows, nothing hangs
    compiling: bool
    withheld: int  # the bytes of reports that passed the allowance, and so all stayed behind


def reply_seconds(slice_seconds: float) -> float:
    """How long an actor holds a request while it has nothing to report."""
    return slice_seconds + 0.5


def is_end(report: Report) -> bool:
    return isinstance(report, Stopped | Failed) or (isinstance(report, Progress) and report.slice.finished)
