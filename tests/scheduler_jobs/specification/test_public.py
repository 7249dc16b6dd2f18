import pytest

from scheduler_jobs.specification.campaign import specify
from solvers.errors import InputError
from solvers.files.catalogue import loading
from tests.support import shared

SHOP, OTHER = "2 2\n0 3 1 2\n1 4 0 1\n", "2 2\n0 9 1 2\n1 4 0 1\n"


def found(specs, *folders, **flags):
    flags |= {"instances": specs, "solvers": ["tabu"], "work_limit": 1, "instance_folders": list(folders)}
    return [instance.name for instance in specify(None, flags).instances]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    (tmp_path / "deep" / "er" / "car5.dat").write_text(SHOP)
    (tmp_path / "ab03-05").write_text(SHOP)
    (tmp_path / "flow.txt").write_text(f"Some prose\ninstance car6\nA description\n{OTHER}")
    return tmp_path


def test_a_name_is_found_in_subfolders_and_in_collections(folder):
    assert found(["car5,ta01", "car6", "ab03-05"], folder) == ["car5", "ta01", "car6", "ab03-05"]


def test_or_library_s_one_file_serves_for_a_range():
    assert found(["la01-la03"], shared("instances/collections")) == ["la01", "la02", "la03"]


def test_all_that_is_missing_is_named_at_once_or_left_out_on_request(folder, caplog):
    with pytest.raises(InputError, match=r"3 of .* under .*: la01, la02, car7\. .*--skip-missing"):
        found(["la01-la02", "car5", "car7"], folder)
    assert found(["la01-la02", "car5", "car7"], folder, skip_missing=True) == ["car5"]
    assert "la01, la02, car7. They are left out" in caplog.text
    with pytest.raises(InputError, match="la01"):
        found(["la01"], folder, skip_missing=True)


def test_a_file_does_not_pass_for_a_benchmark_by_its_name(folder):
    (folder / "la01.txt").write_text(SHOP)
    with pytest.raises(InputError, match="does not hold the published la01"):
        found(["la01"], folder)


def test_copies_must_agree(folder):
    (folder / "car5.txt").write_text(SHOP)
    assert found(["car5"], folder) == ["car5"]
    (folder / "car5.txt").write_text(OTHER)
    with pytest.raises(InputError, match="which differ"):
        found(["car5"], folder)


def test_the_catalogue_comes_before_the_folders(folder):
    (folder / "ta01.txt").write_text(SHOP)
    flags = {"instances": ["ta01"], "work_limit": 1, "instance_folders": [folder]}
    assert specify(None, flags).instances == [loading.built_in("ta01")]


def test_a_folder_must_be_one(folder):
    with pytest.raises(InputError, match="is not a folder"):
        found(["ta01"], folder / "flow.txt")
