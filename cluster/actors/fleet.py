"""How many actors there are: one for each piece of work, on the nodes that have our version."""

from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

from cluster.actors.actor import announce, product_version
from cluster.actors.core import Answers, Core
from cluster.actors.health import Health
from cluster.connection import Connection
from cluster.errors import ClusterError

_IDLE_SECONDS = 3
_STARTS_AT_ONCE = 50  # keeps a poll short
_LEAST_DEMAND = 64  # cores that the autoscaler is asked for, beyond those that the cluster has
_FAILED_STARTS = 10


class Fleet:
    """Actors that cannot be placed wait in Ray, where the autoscaler sees them and a new node takes them.

    They also vanish with a killed coordinator, which a standing request for resources would not.
    """

    def __init__(self, connection: Connection, owner: str, generation: int, width: int = 1) -> None:
        """Each actor has `width` cores of one node."""
        self.answers: Answers = SimpleQueue()
        # Dictionaries serve as ordered sets.
        self.starting: dict[Core, None] = {}
        self.idle: dict[Core, None] = {}
        self.busy: dict[Core, None] = {}
        self.width = width
        self.capacity = 0  # in actors
        self.widest_node = 0  # in cores
        self.max_cores: int | None = None
        self.health = Health()
        self._connection = connection
        self._version = product_version()
        self._barred: set[str] = set()
        self._failed_starts = 0
        self._tenure = (owner, generation)
        self.count_cores()
        announce(owner, generation)

    def __len__(self) -> int:
        return len(self.starting) + len(self.idle) + len(self.busy)

    def capped(self, actors: int) -> int:
        return actors if self.max_cores is None else min(actors, self.max_cores // self.width)

    @property
    def surplus(self) -> int:
        """The actors beyond `max_cores`, which may have been lowered."""
        return len(self) - self.capped(len(self))

    def count_cores(self) -> None:
        usable = [node for node in self._connection.members if node.alive and node.id not in self._barred]
        self.capacity = sum(node.cores // self.width for node in usable)
        self.widest_node = max((node.cores for node in usable), default=0)
        self.health.usable = {node.id for node in usable if node.cores >= self.width}
        self.health.manned = {core.node for core in [*self.idle, *self.busy]}

    def too_narrow(self) -> str:
        """What to say while no node has `width` cores."""
        said = f"The runs are waiting for a node with {self.width} cores. The largest has {self.widest_node}."
        hopeless = " None can join a local cluster: stop this, and resume the campaign on a larger one."
        return said + hopeless * self._connection.is_local

    def bar(self, node: str) -> str:
        """Starts no more actors on a broken node, and says so."""
        self._barred.add(node)
        for core in [core for core in self.idle if core.node == node]:
            self.remove(core)
        name = next((member.host for member in self._connection.members if member.id == node), "")
        return (
            f"Node {name} ({node[:8]}) gets no more runs: they fail there at once, and work elsewhere. "
            "The view run_attempts has the errors. Mend the node, and start it again."
        )

    def rest(self, core: Core) -> None:
        """Takes back an actor that has no run."""
        self.starting.pop(core, None)
        self.busy.pop(core, None)
        self.idle[core] = None
        if core.node in self._barred or self.surplus:
            self.remove(core)

    def grow(self, work: int) -> None:
        """`work` counts the runs that have no core yet."""
        beyond = 0 if self._connection.is_local else max(self.capacity, _LEAST_DEMAND // self.width, 1)
        missing = self.capped(min(len(self.busy) + work, self.capacity + beyond)) - len(self)
        for _ in range(min(missing, _STARTS_AT_ONCE)):
            core = Core(self.answers, self._tenure, self._version, self._barred, self.width)
            self.starting[core] = None

    def shrink(self, work: int) -> None:
        for core in [*reversed(self.starting), *self.idle][: self.surplus]:
            self.remove(core)
        surplus = max(0, len(self.starting) + len(self.idle) - work)
        rested = [core for core in self.idle if core.quiet_seconds >= _IDLE_SECONDS]
        for core in [*reversed(self.starting), *rested][:surplus]:
            self.remove(core)

    def admit(self, core: Core, greeting: Future[Any]) -> str | None:
        """Takes in an actor that has started, or says why not."""
        if error := greeting.exception():
            self.remove(core)
            self._failed_starts += 1
            if self._failed_starts >= _FAILED_STARTS + self.capacity and not (self.busy or self.idle):
                raise ClusterError(f"actors do not start on this cluster: {error}")
            return None
        node = greeting.result()
        if "refusal" in node:
            self.remove(core)
            if self._connection.is_local:
                raise ClusterError(f"this installation changed while it ran: {node['refusal']}.")
            self._barred.add(node["id"])
            self.count_cores()
            return (
                f"Node {node['name']} ({node['id'][:8]}) gets no runs: {node['refusal']}, and the "
                f"coordinator has {self._version}. Install that version there, and start the node again."
            )
        self._failed_starts = 0
        core.host, core.node = node["host"], node["id"]
        self.rest(core)
        return None

    def remove(self, core: Core) -> None:
        for group in (self.starting, self.idle, self.busy):
            group.pop(core, None)
        if self._connection.lost is None:  # without a head, Ray's calls block
            core.kill()

    def clear(self) -> None:
        for core in [*self.starting, *self.idle, *self.busy]:
            self.remove(core)
