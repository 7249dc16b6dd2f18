"""The process of one core in a `Team`. Its standard input is a socket to the lead."""

import dataclasses
import logging
import os
import pickle
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

_SLICE_SECONDS = 0.05


def _listen(lead: Connection, news: SimpleQueue[bytes]) -> None:
    """Ends the process as soon as the lead has gone, even while it compiles."""
    with suppress(EOFError, OSError):
        while True:
            news.put(lead.recv_bytes())
    os._exit(0)


def main() -> None:
    lead, news = Connection(0), SimpleQueue[bytes]()
    listener = threading.Thread(target=_listen, args=(lead, news), daemon=True)
    listener.start()
    logging.getLogger("makespan").disabled = True  # the lead says what there is to say
    from solvers.running.run import Run  # slow, and the lead's first message must not wait for it

    run, sent = Run(pickle.loads(news.get())), None
    while not run.finished:
        while not news.empty():
            run.accept(*pickle.loads(news.get()))
        part = run.advance(_SLICE_SECONDS)
        with suppress(OSError):  # a large schedule fills the socket, so each goes only once
            lead.send(dataclasses.replace(part, events=(), best=None if part.best is sent else part.best))
        sent = part.best
    listener.join()


if __name__ == "__main__":
    main()
