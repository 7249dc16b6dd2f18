"""The solver actor.

This module travels to the nodes by value and imports none of the product until `greet` has compared
versions. So a node with any other version, or with none, can still say what it has.
"""

import hashlib
import importlib.metadata
import importlib.util
import socket
from pathlib import Path
from typing import Any

import ray


def product_version() -> str:
    """The release and a digest of the code that actors run, since two checkouts may share a release."""
    digest = hashlib.sha256()
    for package in ("solvers", "cluster"):
        spec = importlib.util.find_spec(package)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"No module named {package!r}")
        for path in sorted(Path(spec.origin).parent.rglob("[!.]*.py")):
            digest.update(path.read_bytes())
    return f"{importlib.metadata.version('makespan')}+{digest.hexdigest()[:10]}"


class SolverActor:
    """One core. Requests and replies are bytes, because Ray would hand over arrays as read-only."""

    def greet(self, version: str, checkpoint_seconds: float) -> dict[str, Any]:
        """Gives this node's id and name, and either its `host` or the reason for its `refusal`."""
        node = {"id": ray.get_runtime_context().get_node_id(), "name": socket.gethostname()}
        try:
            if (found := product_version()) != version:
                return {**node, "refusal": f"it has makespan {found}"}
            from cluster.actors.host import describe_host
            from cluster.actors.search import Search
        except ImportError as error:
            return {**node, "refusal": f"it cannot load makespan ({error})"}
        host = describe_host(version)
        self._search = Search(host, checkpoint_seconds)
        return {**node, "host": host}

    def exchange(self, request: bytes) -> bytes:
        return self._search.exchange(request)

    def wake(self) -> None:
        self._search.wake()
