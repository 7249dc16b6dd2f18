"""The solver actor.

This module travels to the nodes by value and imports none of the product until `greet` has compared
versions. So a node with any other version, or with none, can still say what it has.
"""

import hashlib
import importlib.metadata
import importlib.util
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError
from ray.experimental import internal_kv

_NAMESPACE = b"makespan-generations"
_NEGLECT_SECONDS = 3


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


def announce(owner: str, generation: int) -> None:
    """Tells the actors of the owner's earlier generations to give up their cores."""
    if generation > _latest_generation(owner):
        internal_kv._internal_kv_put(owner.encode(), str(generation).encode(), namespace=_NAMESPACE)


def _latest_generation(owner: str) -> int:
    return int(internal_kv._internal_kv_get(owner.encode(), namespace=_NAMESPACE) or 0)


class SolverActor:
    """One run at a time. Requests and replies are bytes, because Ray would hand over arrays as read-only."""

    def __init__(self, owner: str, generation: int) -> None:
        self._asked = False
        threading.Thread(target=self._leave_when_superseded, args=(owner, generation), daemon=True).start()

    def greet(self, version: str) -> dict[str, Any]:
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
        self._search = Search(host)
        return {**node, "host": host}

    def exchange(self, request: bytes) -> bytes:
        self._asked = True
        return self._search.exchange(request)

    def wake(self) -> None:
        self._search.wake()

    def _leave_when_superseded(self, owner: str, generation: int) -> None:
        """A frozen coordinator cannot release its actors. Only a neglected actor troubles the head."""
        while True:
            with suppress(RayError):
                if not self._asked and _latest_generation(owner) > generation:
                    os._exit(0)
            self._asked = False
            time.sleep(_NEGLECT_SECONDS)
