"""Questions to a cluster's head, which need no driver and always time out."""

import os
from dataclasses import dataclass

from cluster.errors import ClusterError
from cluster.nodes.addresses import Address, knock
from cluster.nodes.settings import Token

VERSION_LABEL = "makespan-version"
_TIMEOUT_SECONDS = 20
_NAMESPACE = b"makespan"


@dataclass(frozen=True)
class Member:
    """A node as the head knows it."""

    id: str
    host: str
    ip: str
    cores: int
    alive: bool
    is_head: bool
    is_here: bool  # whether it runs on this machine
    version: str | None  # of makespan, where `makespan cluster` started the node


class Head:
    """Use it within `client_settings`."""

    def __init__(self, address: Address, token: Token) -> None:
        from ray._raylet import GcsClient
        from ray.exceptions import AuthenticationError, RayError

        self.address = address
        if error := knock(address):
            raise ClusterError(f"no Ray head answers at {address}: {error.strerror or error}")
        try:
            self._client = GcsClient(address=str(address))
            self.members()
        except AuthenticationError:
            raise ClusterError(
                f"the head at {address} refuses the token in {token.source}. "
                "`makespan cluster token` prints the right one on the head."
            ) from None
        except (RayError, OSError) as error:
            raise ClusterError(f"{address} does not answer as a Ray head does: {error}") from None

    def members(self) -> list[Member]:
        return [
            Member(
                id=node.node_id.hex(),
                host=node.node_manager_hostname,
                ip=node.node_manager_address,
                cores=int(node.resources_total.get("CPU", 0)),
                alive=node.state == node.ALIVE,
                is_head=node.is_head_node,
                is_here=os.path.exists(node.raylet_socket_name),
                version=node.labels.get(VERSION_LABEL, "").replace("_", "+") or None,
            )
            for node in self._client.get_all_node_info(timeout=_TIMEOUT_SECONDS).values()
        ]

    def dashboard_url(self) -> str | None:
        address = self._client.internal_kv_get(b"dashboard", b"dashboard", timeout=_TIMEOUT_SECONDS)
        return f"http://{address.decode()}" if address else None

    def deposit(self, key: str, value: bytes) -> None:
        """Keeps `value` in the head's memory, which needs the token and which no dashboard page shows."""
        self._client.internal_kv_put(key.encode(), value, True, _NAMESPACE, timeout=_TIMEOUT_SECONDS)

    def withdraw(self, key: str) -> bytes | None:
        value: bytes | None = self._client.internal_kv_get(key.encode(), _NAMESPACE, timeout=_TIMEOUT_SECONDS)
        self._client.internal_kv_del(key.encode(), False, _NAMESPACE, timeout=_TIMEOUT_SECONDS)
        return value


def dashboard_help(url: str | None, token: Token) -> str:
    if url is None:
        return "This cluster has no dashboard."
    return f"Dashboard: {url}/#/cluster (it asks for the token, which is in {token.source})"
