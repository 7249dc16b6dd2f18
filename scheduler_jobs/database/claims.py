"""Which host has the embedded server's folder, decided without file locks, which may not reach other hosts.

Claims are numbered files, and the highest counts. A number is won by making a hard link, which on any shared
file system only one host can do. The holder shows life by touching its file, and lets go by emptying it.
"""

import json
import os
import socket
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

WARDEN = "scheduler_jobs.database.warden"


def machine_id() -> str:
    """Tells apart machines that have one name."""
    with suppress(OSError):
        return Path("/etc/machine-id").read_text().strip()
    return ""


@dataclass(frozen=True)
class Claim:
    number: int = 0
    beat: int = 0  # when it was last touched, in nanoseconds
    host: str = ""  # none once it is released
    machine: str = ""
    warden: int = 0  # the process that touches it
    shared: bool = False  # whether its server admits other hosts

    @property
    def is_free(self) -> bool:
        return not self.host


class Claims:
    def __init__(self, folder: Path) -> None:
        self._server_folder = folder
        self._folder = folder / "claims"
        self._request = self._folder / "wanted"

    def newest(self) -> Claim:
        """NFS caches attributes, but not across an `open`."""
        while number := max(self._numbers(), default=0):
            with suppress(FileNotFoundError), self._path(number).open() as file:  # or a newer has replaced it
                return Claim(number, os.fstat(file.fileno()).st_mtime_ns, **json.loads(file.read() or "{}"))
        return Claim()

    def take(self, number: int, warden: int, shared: bool) -> bool:
        """False if another host was first."""
        self._folder.mkdir(exist_ok=True)
        holder = {"host": socket.gethostname(), "machine": machine_id(), "warden": warden, "shared": shared}
        with tempfile.NamedTemporaryFile("w", dir=self._folder) as draft:
            print(json.dumps(holder), file=draft, flush=True)
            os.fsync(draft.fileno())  # empty, it would count as released
            try:
                os.link(draft.name, self._path(number))
            except FileExistsError:
                return False
        if max(numbers := self._numbers()) > number:  # ours was free only because it had been cleared away
            return False
        for older in set(numbers) - {number}:
            self._path(older).unlink(missing_ok=True)
        self._request.unlink(missing_ok=True)
        return True

    def touch(self, claim: Claim) -> None:
        os.utime(self._path(claim.number))

    def release(self, claim: Claim) -> None:
        with suppress(FileNotFoundError):
            os.truncate(self._path(claim.number), 0)

    def is_ours(self, claim: Claim) -> bool:
        """A laptop's name can change while its server runs."""
        same = (claim.host, claim.machine) == (socket.gethostname(), machine_id())
        return same or self.warden(claim) is not None

    def warden(self, claim: Claim) -> psutil.Process | None:
        """The claim's warden, if it lives on this machine."""
        with suppress(psutil.Error):
            process = psutil.Process(claim.warden)
            if process.cmdline()[-3:] == [WARDEN, str(self._server_folder), str(claim.number)]:
                return process
        return None

    def request(self) -> None:
        """Asks the holder to stop a server that no command is using."""
        with suppress(FileNotFoundError):
            self._request.touch()

    def take_request(self) -> bool:
        with suppress(FileNotFoundError):
            self._request.unlink()
            return True
        return False

    def _numbers(self) -> list[int]:
        with suppress(FileNotFoundError):
            return [int(name) for name in os.listdir(self._folder) if name.isdecimal()]
        return []

    def _path(self, number: int) -> Path:
        return self._folder / str(number)
