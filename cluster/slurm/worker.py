"""A worker of a Slurm job, which also has the job requeued if its first node fails.

Usage: python -m cluster.slurm.worker FIRST_NODE

Under --no-kill, Slurm can keep a job's other nodes until its time limit, though its script is gone.
"""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from cluster.errors import ClusterError
from cluster.nodes.addresses import knock
from cluster.nodes.lasting import start_worker
from cluster.nodes.records import find_head
from cluster.slurm import queue
from solvers.errors import InputError

STOP = signal.SIGUSR1  # srun passes it on, but turns SIGTERM into SIGKILL
_HEAD_SECONDS = 120
_VERDICT_SECONDS = 1800  # Slurm gives a silent node SlurmdTimeout, by default 300 s
_LOOK_SECONDS = 20


def _work(first_node: str) -> int:
    signals: list[int] = []
    for number in (STOP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    head = find_head()
    try:
        worker = start_worker(head, None, None, _HEAD_SECONDS, lambda: bool(signals))
        _say("\n".join(worker.messages))
        worker.serve(lambda: bool(signals))
    except KeyboardInterrupt:  # it was stopped while it started
        pass
    except (ClusterError, InputError) as error:
        _say(f"Error: {error}")
        if knock(head) is not None:
            _requeue_if_lost(first_node, lambda: bool(signals))
        return 1
    return 0


def _requeue_if_lost(first_node: str, stopped: Callable[[], bool]) -> None:
    """Only Slurm can tell whether that node has failed, or this one is cut off from it."""
    job_id, restarts = os.environ["SLURM_JOB_ID"], os.environ.get("SLURM_RESTART_COUNT", "0")
    deadline, next_look = time.monotonic() + _VERDICT_SECONDS, 0.0
    while not stopped() and time.monotonic() < deadline:
        time.sleep(0.2)
        if time.monotonic() < next_look:
            continue
        next_look = time.monotonic() + _LOOK_SECONDS
        with suppress(ClusterError, KeyError):
            job = queue.describe(job_id)
            if (job["JobState"], job["Restarts"]) != ("RUNNING", restarts):
                return
            if first_node not in queue.call("scontrol", "show", "hostnames", job["NodeList"]).stdout.split():
                queue.call(*(("scontrol", "requeue") if job["Requeue"] == "1" else ("scancel",)), job_id)
                return


def _say(message: str) -> None:
    with suppress(OSError):  # the log is written on the first node
        print(f"{os.environ['SLURMD_NODENAME']}: {message}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(_work(sys.argv[1]))
