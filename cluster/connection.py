"""Makes this process a Ray driver, of a local cluster that it starts or of the one in `RAY_ADDRESS`."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from cluster.errors import ClusterError
from cluster.nodes.addresses import Pulse, cluster_address
from cluster.nodes.head import Head, Member, dashboard_help
from cluster.nodes.node import Node
from cluster.nodes.records import find_head
from cluster.nodes.settings import Token, client_settings, find_token
from solvers.errors import InputError

_log = logging.getLogger("makespan.ray")


class Connection:
    """A cluster in use. A thread keeps its attributes current, so that reading them never waits."""

    def __init__(self, head: Head, token: Token, node: Node | None) -> None:
        self.address = str(head.address)
        self.is_local = node is not None
        self.dashboard_url = head.dashboard_url()
        self.dashboard_help = dashboard_help(self.dashboard_url, token)
        self.members: list[Member] = head.members()
        self._head = head
        self._node = node
        self._silent = False
        self._closed = threading.Event()
        threading.Thread(target=self._watch_pulse, daemon=True).start()
        if node is None:
            threading.Thread(target=self._watch_members, daemon=True).start()

    @property
    def lost(self) -> str | None:
        """What happened to the cluster, or None while it lives."""
        if self._node is not None and (self._silent or self._node.exit_code() is not None):
            return f"the local Ray cluster has died. Its logs are in {self._node.folder}."
        return f"the Ray head at {self.address} is gone." if self._silent else None

    def _watch_pulse(self) -> None:
        pulse = Pulse(self._head.address)
        while not self._silent and not self._closed.wait(1):
            self._silent = pulse.has_stopped()

    def _watch_members(self) -> None:
        from ray.exceptions import RayError

        while not self._silent and not self._closed.wait(2):
            with suppress(RayError, OSError):  # the pulse judges
                self.members = self._head.members()


@contextmanager
def connect(
    cores: int | None = None, interrupted: Callable[[], bool] = lambda: False
) -> Iterator[Connection]:
    """Joins the cluster in `RAY_ADDRESS`, or else starts a local one with `cores` (by default, all).

    The caller's signal handlers stay in force. The start is given up, with `KeyboardInterrupt`, once
    `interrupted()` is true. A local cluster ends with the block, or with this process if that is killed.
    """
    if cores is not None and cores < 1:
        raise InputError(f"the number of cores must be at least 1, not {cores}")
    is_local = cluster_address() is None
    address = None if is_local else find_head()
    token = find_token(create=is_local)
    with ExitStack() as stack:
        node = None
        if address is None:
            node = Node.local(token, cores, interrupted)
            stack.callback(node.kill)
            address = node.head
        stack.enter_context(client_settings(token))
        connection = Connection(Head(address, token), token, node)
        stack.callback(connection._closed.set)
        if not any(member.alive and member.is_here for member in connection.members):
            raise ClusterError(
                f"this machine is no node of the cluster at {address}. Run the command on one, add --detach, "
                f"or join without giving cores: makespan cluster worker {address} --cores 0"
            )
        stack.enter_context(_as_driver(connection.address))
        yield connection


@contextmanager
def _as_driver(address: str) -> Iterator[None]:
    import ray
    from ray._private import worker
    from ray.job_config import JobConfig

    # Ray prints each worker's death on standard output. The pool reports those that matter.
    worker.print_to_stdstream = lambda data, ignore_prefix: _log.debug("%s", data["lines"])
    try:
        with _sigterm_kept():
            ray.init(
                address,
                logging_level=logging.ERROR,
                log_to_driver=False,
                # Otherwise the working folder leads the actors' import path, and can hide our packages.
                job_config=JobConfig(_client_job=True),
            )
    except (ConnectionError, RuntimeError) as error:
        raise ClusterError(f"cannot join the cluster at {address}: {error}") from None
    else:
        yield
    finally:
        ray.shutdown()


@contextmanager
def _sigterm_kept() -> Iterator[None]:
    """Keeps `ray.init` from putting its own handler, which exits at once, in place of the caller's."""
    from ray._private import utils

    original, utils.set_sigterm_handler = utils.set_sigterm_handler, lambda sigterm_handler: None
    try:
        yield
    finally:
        utils.set_sigterm_handler = original
