import csv
import hashlib

import pytest

from solvers.files.catalogue import importing, known_bounds, load_instance, recognised, sources
from solvers.files.catalogue.benchmarks import table_rows
from solvers.files.catalogue.loading import Instance
from solvers.files.catalogue.specs import names_in_range
from tests.support import shared


def reference(table, column):
    with shared(f"reference/{table}.csv").open() as file:
        return {row["instance"]: row for row in csv.DictReader(file) if row[column] == "flexible"}


def test_bounds_and_sources_are_the_published_ones():
    assert {row["name"]: (row["lower"], row["upper"]) for row in table_rows("flexible.csv")} == {
        name: (row["lower_bound"], row["upper_bound"])
        for name, row in reference("more-bounds", "kind").items()
    }
    assert {
        one.name: (one.path, one.checksum) for one in sources.sources().values() if one.format == "flexible"
    } == {
        name: (f"{row['github_repository']}/{row['commit']}/{row['path']}", row["sha256_prefix"])
        for name, row in reference("more-sources", "format").items()
    }


@pytest.mark.parametrize(
    "name", ["mk06", "dpp01a", "la21_rdata", "car1_vdata", "behnke1", "kacem1", "fattahi1"]
)
def test_public_files_find_their_bounds(name):
    assert known_bounds(load_instance(shared(f"instances/flexible/{name}.txt")).problem).name == name


def test_ranges_keep_their_endings():
    assert names_in_range("dpp09a-dpp10a") == ["dpp09a", "dpp10a"]
    assert names_in_range("la09_edata-la10_edata") == ["la09_edata", "la10_edata"]
    assert names_in_range("behnke9-10") == ["behnke9", "behnke10"]


def test_a_benchmark_without_a_digest_is_told_by_its_file_and_remembered(tmp_path, monkeypatch):
    data = b"1 2 2\n1 2 1 5 2 77\n"
    monkeypatch.setenv("MAKESPAN_HOME", str(tmp_path))
    monkeypatch.setattr(recognised, "_seen", {})
    monkeypatch.setattr(
        sources, "_names_by_checksum", lambda: {hashlib.sha256(data).hexdigest()[:16]: "mt10x"}
    )
    (tmp_path / "copy.fjs").write_bytes(data + b"\n")
    assert known_bounds(load_instance(tmp_path / "copy.fjs").problem) is None
    (tmp_path / "any.fjs").write_bytes(data)
    importing.add([Instance("mt10x", load_instance(tmp_path / "any.fjs").problem)])
    recognised._seen.clear()
    for spec in ("mt10x", tmp_path / "copy.fjs"):
        assert known_bounds(load_instance(spec).problem).upper == 918
