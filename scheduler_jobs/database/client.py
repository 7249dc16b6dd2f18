"""Keeps the PG* variables, which a user has set for some other server, away from the embedded one."""

import os
import threading
from collections.abc import Mapping
from typing import Any

import psycopg2

_NEUTRAL = {
    "PGHOSTADDR": "hostaddr=",
    "PGOPTIONS": "options=",
    "PGTARGETSESSIONATTRS": "target_session_attrs=any",
    "PGCHANNELBINDING": "channel_binding=disable",
    "PGGSSENCMODE": "gssencmode=disable",
    "PGSSLMODE": "sslmode=disable",
    "PGREQUIREPEER": "requirepeer=",
    "PGREQUIREAUTH": "require_auth=",
}
_hiding = threading.Lock()


def connect_embedded(options: Mapping[str, Any]) -> psycopg2.extensions.connection:
    """Some of the variables, such as PGSERVICE, can be overruled by no option, so all are hidden."""
    if "password" in options:  # whoever listens at that port must prove that it knows the password too
        options = {**options, "require_auth": "scram-sha-256"}
    with _hiding:
        # PGPASSWORD does no harm, and the coordinator hides that one itself.
        names = [name for name in os.environ if name.startswith("PG") and name != "PGPASSWORD"]
        hidden = {name: os.environ.pop(name) for name in names}
        try:
            return psycopg2.connect(**options)
        finally:
            os.environ.update(hidden)


def for_other_clients(url: str) -> str:
    """The URL with options that overrule the variables now set. An older psql would not know them all."""
    with _hiding:
        service = "PGSERVICE" in os.environ  # its file can hold any option
        options = [
            option
            for name, option in _NEUTRAL.items()
            if name in os.environ or (service and name != "PGREQUIREAUTH")
        ]
    return url + ("&" if "?" in url else "?") + "&".join(options) if options else url
