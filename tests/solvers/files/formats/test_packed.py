import gzip
import io
import zipfile
from pathlib import Path

import pytest

from solvers.errors import InputError
from solvers.files.formats import packed
from solvers.files.formats.instances import members_in
from solvers.files.formats.schedules import read_schedule
from solvers.problems.model import Problem

TEXT = b"2 2\n0 3 1 2\n1 4 0 1\n"
SHOP = Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize("format", [None, "standard"])
def test_a_packed_instance_reads_as_the_plain_one(format):
    from_a_mac = zipped({"week/": b"", "week/shop": TEXT, "__MACOSX/week/._shop": b"\0"})
    for data in gzip.compress(TEXT), zipped({"shop.txt": TEXT}), from_a_mac:
        assert [member.problem for member in members_in(data, format)] == [SHOP]


def test_a_schedule_may_be_packed(tmp_path):
    table = b"job,operation,machine,start,end\n0,0,0,0,3\n"
    (tmp_path / "plain.csv").write_bytes(table)
    (tmp_path / "packed.csv.gz").write_bytes(gzip.compress(table))
    assert read_schedule(tmp_path / "packed.csv.gz", SHOP) == read_schedule(tmp_path / "plain.csv", SHOP)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(TEXT, mtime=0)[:-9], "nor an archive"),
        (zipped({"shop": TEXT}, zipfile.ZIP_STORED).replace(b"1 4", b"1 5"), "CRC"),
        (zipped({}), "is empty"),
        (zipped({"a": TEXT, "b": TEXT}), "holds 2 files"),
        (zipped({"shop": TEXT}, zipfile.ZIP_BZIP2), "another method"),
        (gzip.compress(gzip.compress(TEXT)), "not a text file"),
    ],
    ids=["cut", "changed", "empty", "several", "bzip2", "nested"],
)
def test_a_bad_archive_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        members_in(data)


def test_what_a_file_unpacks_to_is_capped(monkeypatch):
    monkeypatch.setattr(packed, "MAX_FILE_BYTES", 2**20)
    padded = TEXT + b" " * 2**20
    for data in gzip.compress(padded), zipped({"shop": padded}):
        with pytest.raises(InputError, match="unpacks to over the limit of 1 MiB"):
            members_in(data)


def test_the_name_loses_both_suffixes():
    files = ["shop.txt", "shop.zip", "shop.TXT.gz", "shop-lf1.3.gz", "shop.txt.csv"]
    assert [packed.stem_of(Path(file)) for file in files] == [*["shop"] * 3, "shop-lf1.3", "shop.txt"]
