"""The nodes that `makespan cluster` started on this machine, so that it stops those and no others."""

import json
import socket
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

from cluster.errors import ClusterError
from cluster.nodes import keeper
from cluster.nodes.addresses import Address, as_listened_on, cluster_address
from cluster.nodes.settings import state_folder


@dataclass(frozen=True)
class Record:
    role: str  # head or worker
    head: str  # the address of its cluster
    pid: int  # of its keeper
    folder: str

    def save(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".draft")
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(self._path)

    def forget(self) -> None:
        self._path.unlink(missing_ok=True)

    def keeper(self) -> psutil.Process | None:
        """The folder's name tells the keeper from a later process with its number."""
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            if {keeper.__name__, self.folder} <= set(process.cmdline()):
                return process
        return None

    @property
    def _path(self) -> Path:
        return _folder() / f"{Path(self.folder).name}.json"


def running() -> list[Record]:
    records = []
    for path in sorted(_folder().glob("*.json")):
        with suppress(FileNotFoundError, ValueError, TypeError):
            record = Record(**json.loads(path.read_text()))
            if record.keeper():
                records.append(record)
            else:
                record.forget()
    return records


def stop(records: list[Record]) -> None:
    for record in records:
        if process := record.keeper():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(keeper.STOP)
    deadline = time.monotonic() + 4 * keeper.GRACE_SECONDS
    for record in records:
        while record.keeper():
            if time.monotonic() > deadline:
                raise ClusterError(f"the {record.role} in process {record.pid} does not stop")
            time.sleep(0.05)
        record.forget()


def find_head(given: str | None = None) -> Address:
    """The head that is given, or named by `RAY_ADDRESS`, or else that of the nodes started here."""
    text = given or cluster_address()
    if text not in (None, "auto"):
        return as_listened_on(Address.parse(text))
    heads = sorted({record.head for record in running()})
    if len(heads) != 1:
        found = f"nodes of {' and '.join(heads)} run" if heads else "`makespan cluster` has started no node"
        raise ClusterError(f"{found} on this machine. Set RAY_ADDRESS to the head's HOST:PORT.")
    return Address.parse(heads[0])


def _folder() -> Path:
    return state_folder() / "nodes" / socket.gethostname()  # machines may share a home folder
