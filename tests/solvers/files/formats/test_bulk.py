import gc
import tracemalloc

import pytest

from solvers.errors import InputError
from solvers.files.formats.bulk import integer_rows
from solvers.files.formats.instances import read_members
from solvers.files.formats.text import Line

LINES = [Line(number, f"{number}  -1\t007 {10**17}" + " 5" * (number % 3)) for number in range(1, 400)]


@pytest.mark.parametrize("last", ["1", str(2**64), "+4 2.0"])
def test_many_lines_read_as_each_does_alone(last):
    lines = [*LINES, Line(400, last)]
    assert list(integer_rows(lines)) == [line.integers() for line in lines]


@pytest.mark.parametrize("word", ["1-2", "-", "--1", "3-", "1_0"])
def test_a_fault_among_many_lines_is_placed(word):
    with pytest.raises(InputError, match=f"line 400: .*'{word}'"):
        list(integer_rows([*LINES, Line(400, f"1 {word} 1")]))


def test_an_endless_number_is_refused_before_it_is_read(tmp_path):
    (tmp_path / "shop").write_text("1 1\n0 " + "7" * 20_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="shop: no format fits: a single value"):
            read_members(tmp_path / "shop")
        assert tracemalloc.get_traced_memory()[1] < 6_000_000
    finally:
        tracemalloc.stop()
    assert gc.isenabled()
