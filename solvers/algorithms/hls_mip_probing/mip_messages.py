"""What passes between the solver `mip` and its search process, each as a line of JSON."""

from typing import Any, NamedTuple


class Request(NamedTuple):
    problem: dict[str, Any]
    seed: int
    earliest: list[int]  # by node
    latest: list[int]
    hint: list[int] | None  # times by node
    most_nodes: int


class Report(NamedTuple):
    literals: list[int] | None  # of a new best solution, whose times are not to be trusted
    bound: int
    nodes: int
    done: bool = False
