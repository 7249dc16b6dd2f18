"""A small coordinator for tests to signal. It prints a line at each stage."""

import signal

from cluster import ActorPool, connect
from cluster.messages import Progress, Stopped
from tests.cluster.support import assignment, of_kind, poll_until

if __name__ == "__main__":
    signals = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    with connect(cores=1) as connection, ActorPool(connection) as pool:
        pool.submit(assignment("run"))
        poll_until(pool, lambda reports: of_kind(Progress, reports))
        print(connection.dashboard_url, flush=True)
        poll_until(pool, lambda _: len(signals) == 2)
        poll_until(pool, lambda reports: len(of_kind(Progress, reports)) == 3)  # time for signals to do harm
        pool.stop()
        *_, saved, end = poll_until(pool)
        print("saved" if saved.checkpoint and end == Stopped("run") else end, flush=True)
