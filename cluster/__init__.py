"""Ray: start or join a cluster, the solver actor, and the pool of actors.

Ray takes a second to import, so the names below load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cluster.actors.pool import ActorPool
    from cluster.connection import Connection, connect
    from cluster.errors import ClusterError
    from cluster.jobs import final_job_log, submit_job
    from cluster.nodes.addresses import cluster_address

__all__ = [
    "ActorPool",
    "ClusterError",
    "Connection",
    "cluster_address",
    "connect",
    "final_job_log",
    "submit_job",
]

_MODULES = {
    "ActorPool": "actors.pool",
    "ClusterError": "errors",
    "Connection": "connection",
    "cluster_address": "nodes.addresses",
    "connect": "connection",
    "final_job_log": "jobs",
    "submit_job": "jobs",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'cluster' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cluster.{_MODULES[name]}"), name)
