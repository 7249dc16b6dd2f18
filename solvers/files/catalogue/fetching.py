"""Downloads public instances from their pinned places."""

import hashlib
import http.client
import logging
import urllib.request
from collections.abc import Iterable
from contextlib import suppress

from solvers.errors import Failure, InputError, unknown_name
from solvers.files.catalogue import importing, stored
from solvers.files.catalogue.benchmarks import is_published_as
from solvers.files.catalogue.loading import Instance
from solvers.files.catalogue.sources import Source, recognise_published, sources
from solvers.files.formats.instances import members_in

_GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30
_MAX_BYTES = 16 * 2**20
_log = logging.getLogger("makespan")


def fetch(wanted: Iterable[str], mirror: str | None = None, replace: bool = False) -> dict[str, str]:
    """Adds families or single instances, as `importing.add` does. Nothing is kept unless all arrive whole."""
    base = (mirror or _GITHUB).rstrip("/")
    if not base.startswith(("https://", "http://")) or "@" in base:
        raise InputError("a mirror is an address that begins with https:// or http://, and has no password")
    chosen, there = _chosen(wanted), stored.stored_names()
    needed = [source for source in chosen if not _is_there(source.name, there)]
    if needed:
        _log.info("Fetching %d file%s from %s", len(needed), "s" * (len(needed) > 1), base)
    added = importing.add([_download(source, base) for source in needed], replace)
    return {source.name: added.get(source.name, "already there") for source in chosen}


def _chosen(wanted: Iterable[str]) -> list[Source]:
    chosen: list[Source] = []
    for word in map(str.lower, wanted):
        if word == "ta":
            _log.info("ta01 to ta80 are built in, and need no fetching.")
        elif found := [one for one in sources().values() if word in _names_of(one)]:
            chosen += found
        else:
            raise unknown_name("family", word, {"all", *(one.family for one in sources().values())})
    return list(dict.fromkeys(chosen))


def _names_of(source: Source) -> tuple[str, ...]:
    return source.name, source.family, "all", *["hurink"] * source.family.startswith("hurink-")


def _is_there(name: str, there: dict[str, str]) -> bool:
    """Only content that the catalogue can vouch for spares a download."""
    with suppress(InputError):
        return name in there and is_published_as(stored.stored_problem(there[name]), name)
    return False


def _download(source: Source, base: str) -> Instance:
    url = f"{base}/{source.path}"
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            data = response.read(_MAX_BYTES)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise Failure(
            f"{source.name} could not be fetched from {url}: {getattr(error, 'reason', error)}. Nothing was "
            "changed. Try again, name a --mirror, or use `makespan instances import` on files that you have"
        ) from None
    if not (checksum := hashlib.sha256(data).hexdigest()).startswith(source.checksum):
        raise Failure(
            f"{url} is not the published {source.name}: its checksum begins "
            f"{checksum[: len(source.checksum)]}, not {source.checksum}. Nothing was changed"
        )
    problem = members_in(data, source.format)[0].problem
    recognise_published(data, problem)
    return Instance(source.name, problem)
