"""The data files of MiniZinc (`.dzn`) and OPL (`.dat`): `name = value;`, over and over."""

import itertools
import re
from collections import defaultdict
from typing import Any

from solvers.errors import InputError
from solvers.files.formats import arrays, flexible
from solvers.files.formats.outline import prose
from solvers.files.formats.shop import Member
from solvers.files.formats.text import MAX_VALUES, quoted, whole_number
from solvers.problems.routes import MAX_MACHINES

_ARRAY = re.compile(
    r"^[^#%\n=]{0,200}[\w\]]\s{0,99}=\s{0,99}(\[|\{|array[1-3]d)|;\s?\w+ ?= ?\[", re.MULTILINE
)
_TOKEN = re.compile(
    r"""%[^\n]*|//[^\n]*|/\*.*?(?:\*/|\Z)|("[^"\n]*"|-?[0-9]+(?:\.[0-9]+)?|\w+|\.\.|[^\s,])""", re.DOTALL
)
_CLOSING = {"[": "]", "<": ">", "{": "}", "(": ")"}


def recognises(text: str) -> bool:
    start = prose(text)
    return ("[" in start or "{" in start) and _ARRAY.search(start) is not None and ";" in text


def read(text: str, format: str | None = None) -> list[Member]:
    try:
        data = _Parser(text).assignments()
    except RecursionError:
        raise InputError("the lists are nested too deeply") from None
    lowered = {name.lower(): value for name, value in data.items()}
    if lowered.keys() - {"params", "nbjobs", "nbmchs"} == {"ops", "modes"}:
        return [_flexible(lowered["ops"], lowered["modes"])]
    return [arrays.from_named(data, format)]


def _flexible(operations: Any, modes: Any) -> Member:
    """As in OPL's examples: `<id, job, position>` for each operation, and `<id, machine, duration>`."""
    for triples in (operations, modes):
        if not isinstance(triples, list) or not all(
            isinstance(triple, list) and list(map(type, triple)) == [int] * 3 for triple in triples
        ):
            raise InputError("Ops and Modes must be sets of tuples of three whole numbers")
    options, jobs = defaultdict(list), defaultdict(list)
    for operation, machine, duration in modes:
        options[operation].append((machine, duration))
    if odd := options.keys() ^ {operation for operation, _, _ in operations}:
        raise InputError(f"operation {min(odd)} must be in both Ops and Modes")
    for operation, job, _ in sorted(operations, key=lambda triple: triple[1:]):
        jobs[job].append(options[operation])
    machines = range(0 if any(machine == 0 for _, machine, _ in modes) else 1, MAX_MACHINES)
    return Member(
        flexible.assemble([*jobs.values()], machines, lambda job, _, cause: InputError(f"job {job}: {cause}"))
    )


class _Parser:
    """Commas are optional in OPL, so they count as spaces."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = itertools.islice((token for token in _TOKEN.finditer(text) if token[1]), MAX_VALUES)
        self._data: dict[str, Any] = {}
        self._next, self._ahead, self._position = "", 0, 0  # the places of the next token and the last
        self._take()

    def assignments(self) -> dict[str, Any]:
        while self._next:
            name = self._name()
            if name in self._data:
                raise self._error(f"{quoted(name)} is given twice")
            value = self._value()
            self._data[name] = len(value) if isinstance(value, range) else value
            if self._next not in (";", ""):
                raise self._error(f"expected `;` after the value of {quoted(name)}")
            self._take()
        return self._data

    def _name(self) -> str:
        """The last word before `=`, past any type and dimensions."""
        name = None
        while self._next not in ("=", ";", ""):
            if self._next == "[":
                self._value()
            else:
                name = self._take()
        if name is None or self._next != "=":
            raise self._error("expected `name = value;`")
        self._take()
        return name

    def _value(self) -> Any:
        token = self._take()
        if token in _CLOSING:
            return self._items(_CLOSING[token])
        if re.fullmatch(r"array[1-3]d", token) and self._take() == "(":
            return self._shaped(self._items(")"))
        if not (token[:1].isalnum() or len(token) > 1):
            raise self._error(f"expected a value, but found {quoted(token) if token else 'the end'}")
        value = self._data.get(token, token) if (number := whole_number(token)) is None else number
        if self._next != "..":
            return value
        self._take()
        last = self._value()
        if self._next == "-1" and isinstance(last, int):  # as in 0..n-1
            last += int(self._take())
        return (
            range(value, last + 1) if type(value) is type(last) is int and last - value < 2**31 else "a range"
        )

    def _items(self, closing: str) -> list[Any]:
        rows: list[list[Any]] = [[]]
        while self._next != closing:
            if self._next == "|":
                self._take()
                rows.append([])
            else:
                rows[-1].append(self._value())
        self._take()
        return rows[0] if len(rows) == 1 else [row for row in rows if row]

    def _shaped(self, arguments: list[Any]) -> Any:
        """Where the model alone knows the index sets, the values stay flat."""
        if not arguments or not isinstance(arguments[-1], list):
            raise self._error("an array ends in the list of its values")
        *sets, values = arguments
        for size in reversed(sets[1:]):
            size = len(size) if isinstance(size, range) else size
            if type(size) is not int or size < 1:
                break
            if len(values) % size:
                raise self._error(f"the array's values do not fill rows of {size}")
            values = [values[at : at + size] for at in range(0, len(values), size)]
        return values

    def _take(self) -> str:
        taken, token = self._next, next(self._tokens, None)
        self._position = self._ahead
        self._next, self._ahead = (token[1], token.start()) if token else ("", self._ahead)
        return taken

    def _error(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._position) + 1
        return InputError(f"line {line}: {cause}")
