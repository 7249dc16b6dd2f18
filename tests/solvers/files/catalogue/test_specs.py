from pathlib import Path

import pytest

from solvers.errors import InputError
from solvers.files.catalogue import expand_instances, known_bounds, load_instance
from solvers.files.catalogue.specs import Group

FILES = {
    "shops/a2.txt": "1 1\n0 2\n",
    "shops/a10.txt": "1 1\n0 10\n",
    "shops/README.md": "Our shops.\n",
    "shops/.hidden": "",
    "other/a2.txt": "1 1\n0 3\n",
    "ta11": "1 1\n0 11\n",
    "set[1],b.txt": "instance x\n1 1\n0 4\ninstance y\n1 1\n0 5\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "empty").mkdir()
    return tmp_path


@pytest.mark.parametrize(
    ("specs", "names"),
    [
        (["ta09-ta11", "TA10"], ["ta09", "ta10", "ta11"]),
        (["ta1-2"], ["ta01", "ta02"]),
        (["ta13, ta01-ta02"], ["ta13", "ta01", "ta02"]),
        (["ta0[12]"], ["ta01", "ta02"]),
        (["shops"], ["a2", "a10"]),
        (["shops/*", "shops/a2.txt"], ["a2", "a10"]),
        (["**/a2.txt"], ["other/a2.txt", "shops/a2.txt"]),
        (["ta11", "./ta11"], ["ta11", "./ta11"]),
        (["set[1],b.txt"], ["x", "y"]),
        (["set[1],b.txt:y", "set[1],b.txt:1"], ["y", "x"]),
    ],
)
def test_specs_expand_in_order_to_distinct_names(folder, specs, names):
    assert [instance.name for instance in expand_instances(specs, base=folder)] == names


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("ta20-ta11", "backwards"),
        ("ta79-ta81", "no ta81"),
        ("ta1", "Did you mean 'ta01'"),
        ("la21", "makespan instances fetch la"),
        ("none.txt", "no such file"),
        ("*.dat", "matches no file"),
        ("empty", "holds no instance"),
        ("", "empty"),
        ("a\0b", "neither a file"),
        ("set[1],b.txt:z", "Valid: x, y"),
    ],
)
def test_a_spec_that_names_nothing_is_refused(folder, spec, cause):
    with pytest.raises(InputError, match=cause):
        expand_instances([spec], base=folder)


def test_one_instance_is_not_picked_from_a_collection(folder):
    with pytest.raises(InputError, match=r"holds 2 instances.*txt:x"):
        load_instance(folder / "set[1],b.txt")
    assert load_instance(f"{folder}/set[1],b.txt:y").problem.horizon == 5


def test_a_file_named_like_a_benchmark_is_not_confused_with_it(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert known_bounds(load_instance("ta11").problem).name == "ta11"
    assert load_instance("./ta11").problem.horizon == load_instance(Path("ta11")).problem.horizon == 11


def test_groups_have_formats_and_lags_of_their_own(folder):
    specs = ["**/a2.txt", Group(["ta01"], max_lag=["inf", 0.5, "0.50"]), Group(["square"], "openshop", "inf")]
    (folder / "square").write_text("2 2\n0 3\n1 4\n")
    names = [instance.name for instance in expand_instances(specs, folder, "standard", 0)]
    assert names == ["other/a2.txt-lag0", "shops/a2.txt-lag0", "ta01", "ta01-lag0.5", "square"]
    with pytest.raises(InputError, match="square is given twice, in formats that read it differently"):
        expand_instances(["square", specs[-1]], folder, "standard")
