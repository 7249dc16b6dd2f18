import threading
from decimal import Decimal

import numpy as np
import pytest

from scheduler_jobs.store import solutions
from scheduler_jobs.store.copying import copy_in
from scheduler_jobs.store.rows import send
from solvers.problems.model import Solution
from tests.scheduler_jobs.harness import query, scalar, submit, wait_for


def test_packed_numbers_come_back_in_python_and_in_sql(database, url):
    generator, forms = np.random.default_rng(1), set()
    cases = [np.array([0]), np.arange(0, 25_500, 255), np.array([2**31 - 2] * 9), np.array([2**31 - 1] * 9)]
    for most in (2, 256, 257, 2**16, 2**16 + 1, 2**32, 2**32 + 1, 2**62):
        cases.append(np.append(generator.integers(0, most, 50), most - 1))
    cases += [generator.integers(0, most, (30, 20)).cumsum(axis=1).ravel() for most in (100, 300, 600)]
    for numbers in cases:
        packed = solutions.pack(numbers)
        forms.add(packed[0])
        assert (
            solutions.unpack(packed).tolist()
            == numbers.tolist()
            == scalar(url, "SELECT unpacked(%s)", packed)
        )
    mixed = np.array([np.arange(50) * step for step in (1, 100, 9000, 2**40, 90)])
    assert solutions.pack_many(mixed) == [solutions.pack(row) for row in mixed]
    assert forms == {0, 1, 2, 4, 8}
    assert len(solutions.pack(cases[-3])) < 700


def test_copied_numbers_keep_every_digit(database, url):
    spelt = ["0", "7", "9999", "10000", "0.5", "0.00001", "12.30", "-123456.78901", "0.00", str(2**62)]
    query(url, "CREATE TABLE numbers (place integer, value numeric)")
    with database.engine.begin() as connection:
        copy_in(connection, "numbers", [{"place": n, "value": Decimal(one)} for n, one in enumerate(spelt)])
    assert query(url, "SELECT value::text FROM numbers ORDER BY place") == [(one,) for one in spelt]


def test_no_statement_of_many_rows_is_long(database, monkeypatch):
    lengths = []
    with database.engine.begin() as connection:
        monkeypatch.setattr(connection, "execute", lambda _, values: lengths.append(len(values["rows"])))
        send(connection, "", 100 * [{"error": 30_000 * "x"}])
    assert max(lengths) <= 2**19 and sum(lengths) > 3_000_000


@pytest.fixture
def rows(database, url):
    submit(database)
    found = [Solution(9, np.arange(3)), Solution(9, np.arange(3), np.array([2, 0, 1]))]
    instance = scalar(url, "SELECT id FROM instances")
    return {row["id"]: row for one in found for row in solutions.solution_rows("key", instance, [one], int)}


def test_two_coordinators_store_one_schedule_at_once(database, url, rows):
    def store_all():
        with database.engine.begin() as second:
            solutions.store_solutions(second, rows)

    other = threading.Thread(target=store_all)
    with database.engine.begin() as first:
        solutions.store_solutions(first, dict(list(rows.items())[:1]))
        other.start()
        wait_for(lambda: query(url, "SELECT 1 FROM pg_locks WHERE NOT granted"))
    other.join()
    assert query(url, "SELECT starts, machines FROM solutions ORDER BY 2") == [
        ([0, 1, 2], [2, 0, 1]),
        ([0, 1, 2], None),
    ]


def test_a_schedule_that_another_coordinator_is_about_to_use_is_not_discarded(database, url, rows):
    with database.engine.begin() as connection:
        solutions.store_solutions(connection, rows)
    used = next(iter(rows))
    with database.engine.begin() as first, database.engine.begin() as second:
        solutions.store_solutions(first, {used: rows[used]})
        assert solutions.discard_unused(second, rows) > 0
    assert query(url, "SELECT replace(id::text, '-', '') FROM solutions") == [(used,)]
