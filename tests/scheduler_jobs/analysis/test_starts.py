from unittest import mock

from scheduler_jobs.analysis.pools import starts
from scheduler_jobs.specification.configurations import BIN_PARAMETER


def test_a_line_is_named_without_its_bin_wherever_the_label_has_it(monkeypatch):
    labels = [f"sgs {BIN_PARAMETER}=0515", f"sgs {BIN_PARAMETER}=0515 cores=2"]
    configurations = [mock.Mock(label=label, settings={BIN_PARAMETER: "0515"}) for label in labels]
    monkeypatch.setattr(starts, "spaced_times", lambda *_: [])
    monkeypatch.setattr(starts, "curves", lambda *_: dict.fromkeys(configurations))
    lines = starts.start_curves(mock.Mock(distinct_configurations=configurations), None, 1)
    assert [line.configuration for line in lines] == ["sgs", "sgs cores=2"]
