import random

import numpy as np

from solvers.engines.compiling.jit import kernel
from solvers.engines.windows.trail import TOP, assign, enlarged, has_room, mark, new_trail, undo

assign, has_room, mark = (kernel(helper.py_func) for helper in (assign, has_room, mark))


def test_undo_returns_to_any_mark_as_the_log_grows():
    rng = random.Random(1)
    trail = new_trail(np.zeros(5, np.int64))
    first_length, marks = len(trail.log), []
    for _ in range(3000):
        if not has_room(trail):
            trail = enlarged(trail)
        if marks and rng.random() < 0.4:
            point, cells = marks.pop()
            undo(trail, point)
            assert trail.cells.tolist() == cells
        else:
            marks.append((mark(trail), trail.cells.tolist()))
        for _ in range(rng.randrange(20)):
            assign(trail, rng.randrange(5), rng.randrange(2**60))
    assert len(trail.log) > first_length
    undo(trail, 0)
    assert not trail.cells.any()


def test_a_cell_is_logged_once_between_marks():
    trail = new_trail(np.zeros(2, np.int64))
    for value in range(100):
        assign(trail, 1, value)
    assert trail.counters[TOP] == 2
