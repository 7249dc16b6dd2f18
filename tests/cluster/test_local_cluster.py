"""Two local clusters side by side, each under a coordinator in a process of its own."""

import ipaddress
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.cluster.network import Network, obstacle
from tests.cluster.support import PATIENCE, environment, living, wait_for
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    """A host whose default route leads nowhere, or None where namespaces are not allowed."""
    if obstacle():
        yield None
        return
    with Network(tmp_path_factory.mktemp("network")) as network:
        yield network.add_host("laptop", default_route=True)


@pytest.fixture(scope="module")
def pair(machine, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    home, long_temp = folder / "home", folder / ("long" * 20)
    home.mkdir()
    long_temp.mkdir()
    env = {**environment(folder / "data"), "HOME": str(home), "TMPDIR": str(long_temp)}
    command = [*(machine.enter_network if machine else []), sys.executable, "-m", "tests.cluster.coordinator"]
    coordinators = [
        subprocess.Popen(
            command, env=env, cwd=ROOT, stdout=subprocess.PIPE, text=True, start_new_session=True
        )
        for _ in range(2)
    ]
    try:
        urls = [coordinator.stdout.readline().strip() for coordinator in coordinators]
        yield SimpleNamespace(coordinators=coordinators, urls=urls, home=home)
    finally:
        for coordinator in coordinators:
            coordinator.kill()
            coordinator.communicate()


def family(coordinator):
    process = psutil.Process(coordinator.pid)
    return [process, *process.children(recursive=True)]


def sockets(process):
    """The local and remote addresses of its TCP and UDP sockets, read in its own network namespace."""
    links = set()
    for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            links.add(os.readlink(descriptor))
    for table in Path(f"/proc/{process.pid}/net").glob("[tu][cd]p*"):
        for row in map(str.split, table.read_text().splitlines()[1:]):
            if f"socket:[{row[9]}]" in links:
                yield decode(row[1]), decode(row[2])


def decode(entry):
    words = bytes.fromhex(entry.partition(":")[0])
    address = ipaddress.ip_address(b"".join(words[at : at + 4][::-1] for at in range(0, len(words), 4)))
    return getattr(address, "ipv4_mapped", None) or address


def test_each_has_a_dashboard_of_its_own_and_leaves_the_home_folder_alone(pair):
    assert all(url.startswith("http://127.0.0.1:") for url in pair.urls)
    assert len(set(pair.urls)) == 2
    assert {path.name for path in pair.home.iterdir()} <= {".cache"}


def test_every_socket_is_on_loopback(pair):
    found = [ends for coordinator in pair.coordinators for p in family(coordinator) for ends in sockets(p)]
    assert len(found) > 20
    assert [local for local, _ in found if not local.is_loopback] == []
    assert [remote for _, remote in found if not (remote.is_loopback or remote.is_unspecified)] == []


def test_no_packet_has_left_the_machine(pair, machine):
    if machine is None:
        pytest.skip(obstacle())
    assert machine.packets_sent() == 0
    machine.greet_gateway()
    assert machine.packets_sent() > 0


def test_sigkill_leaves_no_process_and_no_folder(pair):
    processes = family(pair.coordinators[0])
    folder = Path(processes[1].cwd())
    assert (folder / "node.log").exists()
    pair.coordinators[0].kill()
    wait_for(lambda: not living(processes))
    assert not folder.exists()


def test_checkpoints_can_be_collected_after_ctrl_c_and_a_sigterm_to_every_process(pair):
    coordinator = pair.coordinators[1]
    processes = family(coordinator)
    os.killpg(coordinator.pid, signal.SIGINT)
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    assert coordinator.wait(PATIENCE) == 0
    assert coordinator.stdout.read() == "saved\n"
    assert living(processes) == []
