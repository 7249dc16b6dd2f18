"""Addresses and ports."""

import ipaddress
import os
import re
import socket
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

from cluster.errors import ClusterError
from solvers.errors import InputError

LOOPBACK = "127.0.0.1"
HEAD_PORT = 6379
# Ray ends a process that has had no word from the head for 60 s. We must know before that.
_SILENCE_SECONDS = 40


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: str) -> "Address":
        host, colon, port = text.strip().partition(":")
        if not re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host, re.ASCII) or (
            colon and not (port.isdecimal() and 0 < int(port) < 2**16)
        ):
            raise InputError(f"{text!r} is not the address of a Ray head. Give HOST:PORT, as in head:6379.")
        return cls(host, int(port) if colon else HEAD_PORT)


def cluster_address() -> str | None:
    """What `RAY_ADDRESS` names, or None where a local cluster is to be started."""
    address = os.environ.get("RAY_ADDRESS", "").strip()
    return None if address in ("", "local") else address


def resolve(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot find the address of {host!r}: {error}") from None


def is_loopback(ip: str) -> bool:
    return ipaddress.ip_address(ip).is_loopback


def as_listened_on(address: Address) -> Address:
    """A head on loopback listens on 127.0.0.1, though Debian gives a machine's own name 127.0.1.1."""
    with suppress(InputError):
        if (ip := resolve(address.host)) != LOOPBACK and is_loopback(ip):
            return Address(LOOPBACK, address.port)
    return address


def own_address(toward: Address) -> str:
    """The address by which `toward` knows this machine."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(toward)  # only chooses a route
        return str(probe.getsockname()[0])


def network_addresses() -> set[str]:
    return {
        address.address
        for interface in psutil.net_if_addrs().values()
        for address in interface
        if address.family == socket.AF_INET and not is_loopback(address.address)
    }


def outward_address() -> str:
    """The address by which other machines are likely to know this one."""
    found = network_addresses()
    if len(found) > 1:
        with suppress(InputError):
            found = found & {resolve(socket.gethostname())} or found
    if len(found) > 1:
        raise InputError(
            f"this machine has the addresses {', '.join(sorted(found))}. Choose one with --host."
        )
    return found.pop() if found else LOOPBACK


def require_free(address: Address, options: str) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(address)
        except OSError as error:
            raise ClusterError(f"cannot listen on {address}: {error.strerror}. See {options}.") from None


def knock(address: Address) -> OSError | None:
    """Why nothing answers at `address`, or None if something does."""
    try:
        socket.create_connection(address, timeout=5).close()
    except OSError as error:
        return error
    return None


class Pulse:
    """Tells a head that has died from one that is out of reach for a moment."""

    def __init__(self, head: Address) -> None:
        self._head = head
        self._silent_seconds = 0.0
        self._checked = time.monotonic()

    def has_stopped(self) -> bool:
        """Call it every few seconds."""
        error = knock(self._head)
        before, self._checked = self._checked, time.monotonic()
        # Time in which this process was suspended is not the head's silence.
        self._silent_seconds = self._silent_seconds + min(self._checked - before, 10) if error else 0
        return isinstance(error, ConnectionRefusedError) or self._silent_seconds > _SILENCE_SECONDS
