"""Lets the owner's other machines reach an embedded server, by a password that lies in its private folder."""

import json
import secrets
import socket
from contextlib import closing, suppress

import psycopg2
from psycopg2.extensions import encrypt_password, parse_dsn

from cluster.nodes.addresses import LOOPBACK, network_addresses
from scheduler_jobs.database.client import connect_embedded
from scheduler_jobs.database.server import USER, Server

_CONNECT_SECONDS = "4"


def publish(server: Server) -> None:
    """Gives a listening server a password that lasts as long as it does, and writes down where it is."""
    if not server.is_listening or server.invitation.exists():
        return
    password = secrets.token_hex(24)
    with closing(connect_embedded(parse_dsn(server.url))) as connection, connection:
        verifier = encrypt_password(password, USER, connection, "scram-sha-256")
        connection.cursor().execute(f"ALTER ROLE {USER} PASSWORD %s", [verifier])
    addresses = sorted(network_addresses()) or [LOOPBACK]
    with suppress(OSError):
        named = socket.gethostbyname(socket.gethostname())
        addresses.sort(key=lambda address: address != named)
    draft = server.invitation.with_suffix(".draft")
    draft.touch(0o600)
    draft.write_text(json.dumps({"addresses": addresses, "port": server.port, "password": password}))
    draft.replace(server.invitation)


def guest_url(server: Server) -> str | None:
    """The URL at which another host's server answers, if it does."""
    try:
        invitation = json.loads(server.invitation.read_text())
    except (OSError, ValueError):
        return None
    own = network_addresses()  # many machines have the same address on a bridge of their own
    for address in sorted(invitation["addresses"], key=lambda address: address in own):
        url = f"postgresql://{USER}:{invitation['password']}@{address}:{invitation['port']}/postgres"
        with suppress(psycopg2.OperationalError):
            connect_embedded(parse_dsn(url) | {"connect_timeout": _CONNECT_SECONDS}).close()
            return url
    return None
