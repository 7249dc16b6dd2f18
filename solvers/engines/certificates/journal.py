"""The notes of a run's searches, kept until a certificate is written from them.

A page holds the notes of one step, deflated. A search's notebook lists the pages that its clauses and its
root rest on, each after those that it rests on itself. Searches that learn from each other share pages.
"""

import logging
import zlib

import numpy as np

from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array
from solvers.engines.learning.engine import NUMBER_BITS


class Notebook:
    def __init__(self, journal: "Journal", number: int) -> None:
        self.pages: list[int] = []
        self.conclusion: tuple[int, list[int]] = (
            0,
            [],
        )  # the best bound that it has proved, and by which pages
        self.fails = 0  # the highest step of its search
        self.written = 0  # bytes, since the journal last counted
        self._journal, self._number = journal, number
        self._count = 0
        self._held: set[int] = set()
        self._read: dict[Notebook, tuple[list[int], int]] = {}  # others' lists of pages, and how much is held

    def clear(self) -> None:
        self.pages, self._held, self._read = [], set(), {}

    def add(self, words: Array | None, fails: int) -> None:
        """None says that notes were lost."""
        self.fails = fails
        if words is None:
            self._journal.close()
        elif len(words) and self._journal.is_open:
            self._count += 1
            key = (self._count << NUMBER_BITS) + self._number
            page = self._journal.pages[key] = zlib.compress(
                words.view(np.uint8).reshape(-1, 8).T.tobytes(), 1
            )
            self.written += len(page)
            self.pages.append(key)
            self._held.add(key)

    def build_on(self, other: "Notebook") -> None:
        pages, count = self._read.get(other, ([], 0))
        new = other.pages[count if pages is other.pages else 0 :]
        self._read[other] = other.pages, len(other.pages)
        self.pages += [key for key in new if key not in self._held]
        self._held.update(new)

    def conclude(self, bound: int) -> None:
        if self._journal.is_open and bound > self.conclusion[0]:
            self.conclusion = (bound, self.pages.copy())

    def save(self) -> State:
        lists = {"pages": np.array(self.pages, np.int64), "proof": np.array(self.conclusion[1], np.int64)}
        return {"counts": [self.conclusion[0], self.fails, self._count], **lists}

    def restore(self, state: State) -> None:
        bound, self.fails, self._count = state["counts"]
        self.pages, self.conclusion = state["pages"].tolist(), (bound, state["proof"].tolist())
        self._held = set(self.pages)


class Journal:
    def __init__(self, most_bytes: int) -> None:
        self.pages: dict[int, bytes] = {}
        self.is_open = True
        self.notebooks: dict[int, Notebook] = {}
        self._most_bytes = most_bytes
        self._counted = 0  # bytes

    def notebook(self, number: int) -> Notebook:
        return self.notebooks.setdefault(number, Notebook(self, number))

    @property
    def conclusion(self) -> tuple[int, list[int]]:
        return max(
            (self.notebooks[number].conclusion for number in sorted(self.notebooks)), key=lambda one: one[0]
        )

    def words(self, key: int) -> Array:
        return (
            np.frombuffer(zlib.decompress(self.pages[key]), np.uint8)
            .reshape(8, -1)
            .T.copy()
            .view(np.int64)
            .ravel()
        )

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            logging.getLogger("makespan").warning(
                "A proof has outgrown the %d MB kept for it. Its certificate will be of the bound so far.",
                self._most_bytes // 2**20,
            )

    def keep_within_room(self) -> None:
        """Call it between steps."""
        if (
            self.is_open
            and self._counted + sum(one.written for one in self.notebooks.values()) > self._most_bytes
        ):
            self._drop_unused()
            if self._counted > 0.9 * self._most_bytes:
                self.close()
                self._drop_unused()

    def _drop_unused(self) -> None:
        best = self.conclusion
        used = set(best[1])
        for notebook in self.notebooks.values():
            notebook.written, notebook.conclusion = 0, best if notebook.conclusion is best else (0, [])
            if not self.is_open:
                notebook.clear()
            used.update(notebook.pages)
        self.pages = {key: self.pages[key] for key in sorted(used)}
        self._counted = sum(map(len, self.pages.values()))

    def save(self) -> State:
        self._drop_unused()
        return {
            "is_open": self.is_open,
            "keys": np.array(list(self.pages), np.int64),
            "ends": np.cumsum([len(page) for page in self.pages.values()], dtype=np.int64),
            "pages": np.frombuffer(b"".join(self.pages.values()), np.uint8),
            "notebooks": [[number, notebook.save()] for number, notebook in self.notebooks.items()],
        }

    def restore(self, state: State) -> None:
        data, ends = state["pages"].tobytes(), state["ends"].tolist()
        spans = zip(state["keys"].tolist(), [0, *ends], ends, strict=False)
        self.pages, self.is_open = {key: data[start:end] for key, start, end in spans}, state["is_open"]
        self._counted = len(data)
        for number, notebook in state["notebooks"]:
            self.notebook(number).restore(notebook)
