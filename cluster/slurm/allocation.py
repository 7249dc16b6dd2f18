"""A Ray cluster on the nodes of the Slurm job in which this process runs."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from cluster.errors import ClusterError
from cluster.nodes import addresses
from cluster.nodes.addresses import LOOPBACK, Address
from cluster.nodes.lasting import start_head
from cluster.nodes.node import CREDENTIALS
from cluster.nodes.settings import find_token
from cluster.slurm import queue, worker
from cluster.slurm.ending import Ending
from solvers.errors import InputError

_WORKERS_END_SECONDS = 15
# With a number of CPUs for each task, a worker would get only one task's share of its node.
_WITHHELD = (*CREDENTIALS, "SLURM_CPUS_PER_TASK", "SRUN_CPUS_PER_TASK", "SLURM_TRES_PER_TASK")

_log = logging.getLogger("makespan")


@contextmanager
def job_cluster(ending: Ending) -> Iterator[dict[str, str]]:
    """A head here and a worker on each other node. Yields the variables that lead a command to it."""
    workers = int(os.environ.get("SLURM_JOB_NUM_NODES", 1)) - 1
    host = _reachable_address() if workers else LOOPBACK
    with ExitStack() as stack:
        head = start_head(host, 0, Address(LOOPBACK, 0), None, ending.is_due)
        variables = {"RAY_ADDRESS": str(head.node.head)}
        _log.info("The head is up at %s, on %s.", head.node.head, os.environ["SLURMD_NODENAME"])
        stack.callback(head.record.forget)
        stack.callback(head.node.kill)
        if workers:
            stack.enter_context(
                _workers(workers, variables | {"RAY_AUTH_TOKEN": find_token().secret}, ending)
            )
        yield variables


@contextmanager
def _workers(count: int, variables: dict[str, str], ending: Ending) -> Iterator[None]:
    """The token goes in the environment, so it is on no command line."""
    step = subprocess.Popen(
        [*_srun(count), sys.executable, "-P", "-m", worker.__name__, os.environ["SLURMD_NODENAME"]],
        stdin=subprocess.DEVNULL,
        env={name: value for name, value in os.environ.items() if name not in _WITHHELD} | variables,
    )
    over = threading.Event()

    def watch() -> None:
        step.wait()
        if not over.is_set() and not ending.is_due():
            _log.warning("No worker is left. The job goes on with its first node alone.")
            ending.look_soon()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        step.send_signal(worker.STOP)
        with suppress(subprocess.TimeoutExpired):
            step.wait(_WORKERS_END_SECONDS)
        step.terminate()


def _srun(nodes: int) -> list[str]:
    """One task with all the job's cores on each of the other nodes. The loss of one does not end the rest."""
    return [
        *("srun", f"--nodes={nodes}", f"--ntasks={nodes}", "--ntasks-per-node=1"),
        *(f"--exclude={os.environ['SLURMD_NODENAME']}", "--overlap", "--cpu-bind=none", "--mpi=none"),
        *("--export=ALL", "--no-kill", "--kill-on-bad-exit=0", "--wait=0"),
    ]


def _reachable_address() -> str:
    """Another node says where it sees this one. That address works, and no name need resolve."""
    own = addresses.network_addresses()
    with suppress(ClusterError):
        if (seen := queue.call(*_srun(1), "printenv", "SLURM_LAUNCH_NODE_IPADDR").stdout.strip()) in own:
            return seen
    if not own:
        raise ClusterError("this node has no IPv4 address at which the job's other nodes could reach it")
    try:
        return addresses.outward_address()
    except InputError:
        _log.warning("This node has the addresses %s. Trying the first.", ", ".join(sorted(own)))
        return min(own)
