"""FJSPLib's JSON: `operations`, with an entry for each alternative, and `precedences` between them."""

from collections import defaultdict
from typing import Any

from solvers.errors import InputError
from solvers.files.formats import flexible
from solvers.files.formats.jsplib import DESCRIPTIVE_KEYS
from solvers.files.formats.shop import Member
from solvers.files.formats.text import quoted, whole_number
from solvers.problems.routes import MAX_MACHINES

_COUNTS = ("jobs", "machines")


def recognises(document: object) -> bool:
    return isinstance(document, dict) and document.keys() >= {"operations", "precedences"}


def read(document: dict[str, Any]) -> list[Member]:
    """Chains of operations are jobs. Where chains join or part, as in an assembly, jobs wait for others."""
    if unknown := sorted(
        document.keys() - {*DESCRIPTIVE_KEYS, *_COUNTS, "format", "operations", "precedences"}
    ):
        raise InputError(f"the key {quoted(unknown[0])} is not part of FJSPLib's format")
    options: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for operation, machine, duration in _entries(
        document, "operations", ("operation", "machine", "duration"), ("option",)
    ):
        options[operation].append((machine, duration))
    earlier: dict[int, set[int]] = {operation: set() for operation in options}
    later: dict[int, set[int]] = {operation: set() for operation in options}
    for index, (before, after) in enumerate(_entries(document, "precedences", ("before", "after"), ("job",))):
        if missing := {before, after} - options.keys():
            raise InputError(f'entry {index} of "precedences": there is no operation {min(missing)}')
        earlier[after].add(before)
        later[before].add(after)
    chains = _chains(earlier, later)
    job_of = {operation: job for job, chain in enumerate(chains) for operation in chain}
    if circular := options.keys() - job_of.keys():
        raise InputError(f"the precedences go in a circle through operation {min(circular)}")
    problem = flexible.assemble(
        [[options[operation] for operation in chain] for chain in chains],
        range(MAX_MACHINES),
        lambda job, position, cause: InputError(f"operation {chains[job][position]}: {cause}"),
    )
    waits = [[job_of[operation] for operation in earlier[chain[0]]] for chain in chains]
    if not any(waits):
        return [Member(problem)]
    remark = f"the precedences join or part, so they are read as {len(chains)} jobs, some waiting for others"
    return [Member(problem.replaced(after=waits), remarks=[remark])]


def _chains(earlier: dict[int, set[int]], later: dict[int, set[int]]) -> list[list[int]]:
    following = {
        operation: successor
        for operation, successors in later.items()
        for successor in successors
        if len(successors) == len(earlier[successor]) == 1
    }
    chains = [[operation] for operation in sorted(later.keys() - set(following.values()))]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    return chains


def _entries(
    document: dict[str, Any], key: str, fields: tuple[str, ...], optional: tuple[str, ...]
) -> list[list[int]]:
    if not isinstance(document[key], list):
        raise InputError(f'"{key}" must be a list, not {quoted(document[key])}')
    rows = []
    for index, entry in enumerate(document[key]):
        place = f'entry {index} of "{key}"'
        if not isinstance(entry, dict) or entry.keys() - set(optional) != set(fields):
            raise InputError(f"{place} must have the keys {', '.join(fields)}, and may have {optional[0]}")
        values = [value for field in fields if (value := whole_number(entry[field])) is not None]
        if len(values) < len(fields):
            raise InputError(f"{place} must hold whole numbers, not {quoted([*entry.values()])}")
        rows.append(values)
    return rows
