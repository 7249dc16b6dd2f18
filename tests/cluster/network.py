"""Hosts in namespaces, on a bridge in a namespace of its own. No link leads to the real machine."""

import functools
import subprocess
import sys
from pathlib import Path

import psutil

from tests.cluster.support import PATIENCE

_SUBNET = "10.213.0"
_GATEWAY = f"{_SUBNET}.254"
_UNSHARE = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]


@functools.cache
def obstacle():
    """Why there can be no such network here, or None."""
    trial = "ip link add bridge0 type bridge && ip link add name near type veth peer name far"
    try:
        result = subprocess.run([*_UNSHARE, "sh", "-c", trial], capture_output=True, text=True)
    except FileNotFoundError as error:
        return f"namespaces need util-linux: {error}"
    return f"network namespaces are not allowed here: {result.stderr.strip()}" if result.returncode else None


class Host:
    """Like a container, it has its own processes, which all end with it, and with the test's process."""

    def __init__(self):
        self._holder = subprocess.Popen(
            [*_UNSHARE, "sh", "-c", "echo; read -r _"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._holder.stdout.readline()
        (self.init,) = psutil.Process(self._holder.pid).children()
        self.enter_network = ["nsenter", f"--target={self.init.pid}", "--net"]
        self.enter = [*self.enter_network, "--uts", "--mount", "--pid"]
        self.shell("ip link set lo up; echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true")

    def shell(self, script):
        return subprocess.check_output([*self.enter, "sh", "-ec", script], text=True, timeout=PATIENCE)

    def process_count(self):
        """Apart from the first process, which holds the namespaces."""
        return sum(entry.name.isdigit() for entry in Path(f"/proc/{self.init.pid}/root/proc").iterdir()) - 1

    def packets_sent(self):
        row = next(line for line in self.shell("cat /proc/net/dev").splitlines() if "eth0:" in line)
        return int(row.split()[10])

    def greet_gateway(self):
        """Sends a packet to the bridge."""
        script = f"import socket; socket.socket(type=socket.SOCK_DGRAM).sendto(b'', ('{_GATEWAY}', 9))"
        subprocess.run([*self.enter, sys.executable, "-c", script], check=True)

    def close(self):
        self._holder.communicate(timeout=PATIENCE)


class Network:
    def __init__(self, folder):
        self._names = folder / "hosts"
        self._names.write_text("127.0.0.1 localhost\n")
        self._hosts = []
        self._switch = Host()
        self._switch.shell(
            f"ip link add bridge0 type bridge; ip addr add {_GATEWAY}/24 dev bridge0; ip link set bridge0 up"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for host in [*self._hosts, self._switch]:
            host.close()

    def add_host(self, name, default_route=False):
        """Other hosts know it by its name. Its /dev/shm is its own, for temporary files."""
        host = Host()
        self._hosts.append(host)
        address = f"{_SUBNET}.{len(self._hosts)}"
        with self._names.open("a") as names:
            print(address, name, file=names)
        link = [
            "ip",
            "link",
            "add",
            "name",
            name,
            "type",
            "veth",
            "peer",
            "name",
            "eth0",
            "netns",
            str(host.init.pid),
        ]
        subprocess.run([*self._switch.enter_network, *link], check=True)
        self._switch.shell(f"ip link set dev {name} master bridge0 up")
        host.shell(
            f"ip addr add {address}/24 dev eth0; ip link set eth0 up; hostname {name};"
            f"mount --bind {self._names} /etc/hosts; mount -t tmpfs tmpfs /dev/shm"
        )
        if default_route:
            host.shell(f"ip route add default via {_GATEWAY}")
        return host

    def cut_off(self, name):
        """Its packets vanish, and nobody is told."""
        self._switch.shell(f"ip link set dev {name} nomaster")
