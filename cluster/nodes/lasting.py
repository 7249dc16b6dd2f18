"""The heads and workers of clusters that outlast a campaign."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from cluster.actors.actor import product_version
from cluster.errors import ClusterError
from cluster.nodes import addresses, keeper
from cluster.nodes.addresses import LOOPBACK, Address
from cluster.nodes.head import VERSION_LABEL, Head, dashboard_help
from cluster.nodes.node import Node, head_options
from cluster.nodes.records import Record
from cluster.nodes.settings import client_settings, find_token
from solvers.errors import InputError


@dataclass(frozen=True)
class LastingNode:
    node: Node
    record: Record
    messages: list[str]  # for the user

    def serve(self, interrupted: Callable[[], bool]) -> None:
        """Returns when the node has been stopped, or stops it once `interrupted()` is true."""
        while self.node.exit_code() is None and not interrupted():
            time.sleep(0.2)
        self.node.stop()
        self.record.forget()
        if self.node.exit_code() != 0:
            raise ClusterError(f"the {self.record.role} has ended. {self.node.last_words()}")


def require_linux(what: str) -> None:
    """Only there does a node that is left alone for days end whole, whatever is killed."""
    if not keeper.ADOPTS_ORPHANS:
        raise ClusterError(f"{what} needs Linux. Here, a campaign can run on this machine's own cores.")


def start_head(
    host: str | None, port: int, dashboard: Address, cores: int | None, interrupted: Callable[[], bool]
) -> LastingNode:
    """A `host` on loopback makes a cluster that no other machine can reach. Port 0 is any free one."""
    require_linux("`makespan cluster head`")
    ip = addresses.resolve(host) if host else addresses.outward_address()
    loopback = addresses.is_loopback(ip)
    address = Address(LOOPBACK if loopback else ip, port)
    dashboard = Address(addresses.resolve(dashboard.host), dashboard.port)
    if address.host == "0.0.0.0":
        raise InputError("--host is the one address by which workers know the head, so it cannot be 0.0.0.0")
    if port and port == dashboard.port:
        raise InputError(f"--port and --dashboard-port are both {port}")
    addresses.require_free(address, "--host and --port")
    addresses.require_free(dashboard, "--dashboard-host and --dashboard-port")
    token = find_token(create=True)
    options = [*head_options(address, dashboard), _version_option()]
    node = Node(options, token, cores=cores, loopback=loopback, interrupted=interrupted)
    record = _recorded("head", node)
    with client_settings(token):
        url = Head(node.head, token).dashboard_url()
    messages = [f"The head is up. Campaigns use it with RAY_ADDRESS={node.head}", dashboard_help(url, token)]
    if not loopback:
        messages.append(f"To add a machine, give it the token and run: makespan cluster worker {node.head}")
    elif host not in (LOOPBACK, "localhost"):
        messages.append(f"{host or 'Its address'} is {ip} here, so no other machine can join. See --host.")
    if (files := keeper.open_files_allowed()) < keeper.OPEN_FILES // 8:
        messages.append(f"The hard limit of {files:,} open files is too low for many actors: see ulimit -Hn.")
    return LastingNode(node, record, messages)


def start_worker(
    head: Address, host: str | None, cores: int | None, wait_seconds: float, interrupted: Callable[[], bool]
) -> LastingNode:
    """Waits for a head that is still starting."""
    require_linux("`makespan cluster worker`")
    token = find_token()
    deadline = time.monotonic() + wait_seconds

    def wait_until(condition: Callable[[], bool]) -> None:
        while not condition() and time.monotonic() < deadline:
            if interrupted():
                raise KeyboardInterrupt
            time.sleep(0.5)

    wait_until(lambda: addresses.knock(head) is None)
    with client_settings(token):
        client = Head(head, token)
        wait_until(lambda: any(member.is_head for member in client.members()))
        members = client.members()
    head = Address(addresses.resolve(head.host), head.port)
    if addresses.is_loopback(head.host):
        raise InputError(
            "Ray lets no worker join over loopback. Give the head's address on your network, "
            "and start the head with that as its --host."
        )
    ip = addresses.resolve(host) if host else addresses.own_address(head)
    addresses.require_free(Address(ip, 0), "--host")
    options = [f"--address={head}", f"--node-ip-address={ip}", _version_option()]
    node = Node(options, token, cores=cores, head=head, interrupted=interrupted)
    messages = [f"This machine has joined the cluster at {head}, as {ip}."]
    ours = product_version()
    messages += [
        f"It has makespan {ours} and the head has {member.version}, so it gets no runs from there."
        for member in members
        if member.is_head and member.version not in (None, ours)
    ]
    return LastingNode(node, _recorded("worker", node), messages)


def _version_option() -> str:
    return f"--labels={VERSION_LABEL}={product_version().replace('+', '_')}"  # a label cannot hold a plus


def _recorded(role: str, node: Node) -> Record:
    record = Record(role, str(node.head), node.pid, str(node.folder))
    record.save()
    return record
