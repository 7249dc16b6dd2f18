import functools
import http.server
import json
import shutil
import threading

import pytest

from scheduler_jobs.specification.campaign import specify
from solvers.errors import InputError
from solvers.files.catalogue import expand_instances, fetching, known_bounds, load_instance
from solvers.files.catalogue.sources import sources
from solvers.files.catalogue.stored import stored_names
from tests.solvers.files.formats.samples import NAMED, SHOP, TABLE
from tests.support import shared


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder that a server on loopback offers. Nothing else can be asked."""
    folder = tmp_path / "mirror"
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("MAKESPAN_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(fetching, "_GITHUB", "no address")
        yield folder
        server.shutdown()


def offer(mirror, name, folder):
    path = mirror / sources()[name].path
    path.parent.mkdir(parents=True, exist_ok=True)
    return shutil.copyfile(shared(f"instances/{folder}") / path.name, path)


def test_an_import_is_whole_repeatable_and_overwrites_only_on_request(makespan, tmp_path):
    (tmp_path / "in").mkdir()
    table = tmp_path / "in" / "Week 12.csv"
    table.write_text(TABLE)
    assert makespan("instances", "import", "in")[:2] == (0, "1 added: Week-12\n")
    assert makespan("instances", "import", table)[:2] == (0, "1 already there: Week-12\n")

    table.write_text(TABLE.replace("Mill", "Saw"))
    code, _, said = makespan("instances", "import", "[red]shop.txt", table)
    assert code == 2 and "other data for Week-12" in said
    assert [*stored_names()] == ["week-12"] and load_instance("week-12").problem == NAMED

    assert makespan("instances", "import", "[red]shop.txt", table, "--replace")[0] == 0
    shutil.rmtree(tmp_path / "in")
    shop, week = expand_instances(["red-shop,WEEK*"])
    assert shop.problem == SHOP and week.problem.machine_names == ("Lathe", "Saw")
    assert json.loads(makespan("instances", "list", "--json")[1])[-1]["instance"] == "red-shop"


@pytest.mark.parametrize("name", ["ta01", "LA21", "random-2x2-1", "../x"])
def test_a_public_name_or_a_path_cannot_be_taken(makespan, name):
    code, _, said = makespan("instances", "import", "[red]shop.txt", "--name", name, "--replace")
    assert code == 2 and name in said and not stored_names()


def test_a_missing_benchmark_names_the_command_that_gets_it(makespan, tmp_path):
    assert "`makespan instances fetch la`" in makespan("solve", "la21")[2]
    assert "`makespan instances fetch gp`" in makespan("instances", "list", "gp03-05")[2]
    with pytest.raises(InputError, match="`makespan instances fetch la gp`"):
        specify(
            None, {"instances": ["la01-la02", "gp03-05"], "work_limit": 1, "instance_folders": [tmp_path]}
        )


def test_or_librarys_collection_serves_campaigns(makespan):
    code, printed, said = makespan("instances", "import", shared("instances/collections/jobshop1.txt"))
    assert code == 0 and printed.startswith("82 added"), said
    campaign = specify(None, {"instances": ["la20-la21"], "work_limit": 1})
    assert [known_bounds(instance.problem).name for instance in campaign.instances] == ["la20", "la21"]


def test_a_fetch_keeps_nothing_until_every_file_is_right(makespan, mirror):
    files = [offer(mirror, name, "jobshop") for name in ("ft06", "ft10")]
    code, _, said = makespan("instances", "fetch", "ft")
    assert code == 1 and "ft20 could not be fetched" in said and not stored_names()
    files.append(offer(mirror, "ft20", "jobshop"))
    assert makespan("instances", "fetch", "ft")[:2] == (0, "3 added: ft06 ft10 ft20\n")
    shutil.rmtree(mirror)
    assert makespan("instances", "fetch", "FT")[:2] == (0, "3 already there: ft06 ft10 ft20\n")


def test_other_types_are_fetched_in_their_formats(makespan, mirror):
    folders = {
        "gp03-05": "openshop",
        "jb1": "morton-pentico",
        "1010_1_0": "beck-refalo",
        "tai_100_100_3": "large",
    }
    files = [offer(mirror, *pair) for pair in folders.items()]
    assert makespan("instances", "fetch", *folders)[0] == 0
    assert expand_instances(folders) == expand_instances(files)


def test_a_wrong_checksum_family_or_mirror_is_refused(makespan, mirror):
    path = mirror / sources()["la21"].path
    path.parent.mkdir(parents=True)
    path.write_text("1 1\n0 1\n")
    code, _, said = makespan("instances", "fetch", "la21")
    assert code == 1 and "checksum" in said and not stored_names()
    assert "Did you mean 'orb'" in makespan("instances", "fetch", "orbs")[2]
    assert makespan("instances", "fetch", "la", "--mirror", mirror)[0] == 2


def test_flexible_shops_are_fetched_from_files_of_other_names(makespan, mirror):
    for name in ("dpp01a", "la01_rdata"):
        (path := mirror / sources()[name].path).parent.mkdir(parents=True)
        shutil.copyfile(shared(f"instances/flexible/{name}.txt"), path)
    assert makespan("instances", "fetch", "dpp01a", "la01_rdata")[:2] == (0, "2 added: dpp01a la01_rdata\n")
    assert known_bounds(load_instance("la01_rdata").problem).upper == 570
    assert "abz5_edata could not be fetched" in makespan("instances", "fetch", "hurink")[2]
