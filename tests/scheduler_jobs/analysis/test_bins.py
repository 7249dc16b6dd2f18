from decimal import Decimal
from types import SimpleNamespace

import pytest

from scheduler_jobs.analysis.pools.bins import bins_table
from scheduler_jobs.specification.bins import parse_bins


@pytest.mark.parametrize(("objectives", "mean"), [(["10", "11"], "10.5"), (["0.01", "0.03"], "0.02")])
def test_a_mean_has_the_places_of_its_objectives(objectives, mean):
    counts = [SimpleNamespace(objective=Decimal(objective), solutions=1) for objective in objectives]
    selection = SimpleNamespace(
        instances={1: SimpleNamespace(label="a")}, results={}, rows=lambda *_, **__: counts
    )
    _, (cells,) = bins_table(selection, parse_bins(["0-100"])).for_people()
    assert cells[4:7] == [objectives[0], mean, objectives[1]]
