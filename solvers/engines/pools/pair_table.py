"""A symmetric measure of every pair in a slowly changing set of schedules."""

from collections.abc import Callable

import numpy as np

from solvers.engines.compiling.jit import Array
from solvers.problems.model import Solution


class PairTable:
    def __init__(self, describe: Callable[[Solution], Array], measure: Callable[[Array, Array], int]) -> None:
        """`measure` compares two schedules by what `describe` makes of each."""
        self._describe = describe
        self._measure = measure
        self._descriptions: dict[Solution, Array] = {}
        self._rows: dict[Solution, int] = {}
        self._matrix = np.zeros((1, 1), np.int64)

    def of(self, solutions: list[Solution]) -> Array:
        """The matrix, with 0 on its diagonal. Only schedules that the last call lacked are measured."""
        known = self._descriptions
        described = [known[each] if each in known else self._describe(each) for each in solutions]
        rows = [self._rows.get(solution, 0) for solution in solutions]
        matrix = self._matrix[np.ix_(rows, rows)]
        for row, solution in enumerate(solutions):
            if solution not in self._rows:
                matrix[row] = matrix[:, row] = [self._measure(described[row], other) for other in described]
        np.fill_diagonal(matrix, 0)
        self._descriptions = dict(zip(solutions, described, strict=True))
        self.restore(solutions, matrix)
        return matrix

    def restore(self, solutions: list[Solution], matrix: Array) -> None:
        """Takes up what `of` gave for `solutions`."""
        if solutions:
            self._rows, self._matrix = {each: row for row, each in enumerate(solutions)}, matrix
