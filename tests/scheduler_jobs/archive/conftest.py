"""Each test gets copies of two databases that are made once: an empty one and a filled one."""

import itertools

import pytest

from scheduler_jobs.database.connection import URL_VARIABLE, open_database
from tests.scheduler_jobs.archive.support import load_old_dump
from tests.scheduler_jobs.harness import query

_numbers = itertools.count()


def create(server, template="template1"):
    name = f"archive_{next(_numbers)}"
    query(server.url, f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
    return name, server.url.replace("/postgres?", f"/{name}?")


@pytest.fixture(scope="session")
def templates(server):
    server.start()
    names = {}
    for kind in ("empty", "filled"):
        names[kind], url = create(server)
        if kind == "filled":
            load_old_dump(url)
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(URL_VARIABLE, url)
            with open_database():
                pass
    return names


@pytest.fixture
def switch(server, templates, monkeypatch):
    """Turns the environment to a new database, "empty" or "filled", or back to one by its URL."""

    def turn(to):
        server.start()
        url = create(server, templates[to])[1] if to in templates else to
        monkeypatch.setenv(URL_VARIABLE, url)
        return url

    return turn
