import csv
import gzip
import hashlib

from solvers.files.catalogue import known_bounds, load_instance
from solvers.files.catalogue.benchmarks import bounds_by_digest, bounds_without_digest
from solvers.files.catalogue.sources import sources
from tests.support import shared


def test_the_bounds_are_the_published_ones():
    with shared("reference/more-bounds.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "large"]
    known = {bounds.name: bounds for bounds in bounds_by_digest().values()} | bounds_without_digest()
    assert len(rows) == 114 == sum(source.family in ("dct", "tai") for source in sources().values())
    for row in rows:
        bounds = known[row["instance"]]
        assert (bounds.lower, bounds.upper) == (int(row["lower_bound"]), int(row["upper_bound"]))


def test_the_zipped_files_have_their_checksums_and_find_their_bounds():
    for name in "tai_100_100_1", "dct-long-100-10000-1":
        path, source = shared(f"instances/large/{name}.zip"), sources()[name]
        assert source.path.endswith(f"/{path.name}")
        assert hashlib.sha256(path.read_bytes()).hexdigest().startswith(source.checksum)
        assert known_bounds(load_instance(path).problem).name == name


def test_a_gzipped_file_is_named_without_its_suffixes(tmp_path):
    (tmp_path / "shop.txt.gz").write_bytes(gzip.compress(b"1 1\n0 3\n"))
    assert load_instance(tmp_path / "shop.txt.gz").name == "shop"
