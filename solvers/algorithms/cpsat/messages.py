"""What passes between the solver `cpsat` and its search process, each as a line of JSON."""

import math
from typing import Any, NamedTuple

WORK_PER_SECOND = 1_000_000  # of CP-SAT's deterministic time


class Request(NamedTuple):
    problem: dict[str, Any]
    seed: int
    linearization_level: int
    work_limit: int | None
    lower_bound: int
    upper_bound: int  # with no hint, the problem's ceiling
    hint: list[int] | None  # the `numbers` of a schedule whose objective is `upper_bound`


class Message(NamedTuple):
    schedule: list[int] | None = None  # its `numbers`
    bound: int = 0
    work: int = 0  # since the request; 0 where CP-SAT does not tell
    done: bool = False


def safe_bound(bound: float) -> int:
    """The integer bound that follows from `bound`, even if it was rounded upward on the way."""
    return math.ceil(bound - 1e-6 - abs(bound) * 1e-14) if math.isfinite(bound) else 0
