"""A real Slurm on hosts in namespaces: a login node and three compute nodes, which share one folder.

It is as awkward as real ones: Slurm's names for the nodes do not resolve, each host's own name resolves to
127.0.1.1, a node has a second address that leads nowhere, and file locks stay on their host.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests import local_locks
from tests.cluster.support import PATIENCE, wait_for

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch")
NODES = ("n1", "n2", "n3")
_CONFIGURATION = """
ClusterName=test
SlurmctldHost=host-login(10.213.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/controller.log
SlurmdLogFile={folder}/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
MessageTimeout=60
KillWait=90
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=DEFAULT CPUs=1 RealMemory=4000
NodeName=n1 NodeHostname=host-n1 NodeAddr=10.213.0.2
NodeName=n2 NodeHostname=host-n2 NodeAddr=10.213.0.3
NodeName=n3 NodeHostname=host-n3 NodeAddr=10.213.0.4
PartitionName=all Nodes=ALL Default=YES PriorityTier=1 PreemptMode=CANCEL
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
"""


class Site:
    def __init__(self, network, folder):
        self.folder = folder
        self._network = network
        kept = ("PATH", "HOME", "LANG", "MAKESPAN_CACHE", "XDG_CACHE_HOME")
        self.env = {name: os.environ[name] for name in kept if name in os.environ}
        self.env |= local_locks.environment() | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin",
            "SLURM_CONF": str(folder / "slurm.conf"),
            "MAKESPAN_HOME": str(folder / "home"),
            "TMPDIR": "/dev/shm",
        }
        self.hosts = {name: self._add_host(name) for name in ("login", *NODES)}
        (folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        self.run("munged", "--force", f"--socket={folder}/munge.sock", *files)
        self.run("slurmctld")
        for name in NODES:
            self.run("slurmd", "-N", name, on=name)
        wait_for(
            lambda: self.run("sinfo", "-hNp", "all", "-o%T").stdout.split() == ["idle"] * len(NODES), 0.5
        )

    def run(self, *command, on="login", code=0):
        done = subprocess.run(
            [*self.hosts[on].enter, f"--wd={self.folder}", *map(str, command)],
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert code in (None, done.returncode) and "Traceback" not in done.stderr, done.stderr + self.logs()
        return done

    def job(self, number):
        line = self.run("scontrol", "show", "job", "--oneliner", number).stdout
        return dict(word.partition("=")[::2] for word in line.split())

    def logs(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("slurm-*.out")))

    def crash(self, name):
        """The node is gone at once. To save minutes, its address refuses connections, and Slurm is told."""
        self._network.cut_off(name)
        self.hosts[name].init.kill()
        self.hosts["login"].shell(f"ip addr add 10.213.0.{NODES.index(name) + 2}/24 dev eth0")
        del self.hosts[name]
        for host in self.hosts.values():
            host.shell("ip neigh flush all")
        self.run("scontrol", "update", f"NodeName={name}", "State=DOWN", "Reason=crashed")

    def _add_host(self, name):
        host = self._network.add_host(name)
        names = self.folder / f"hosts-{name}"
        names.write_text(f"127.0.0.1 localhost\n127.0.1.1 host-{name}\n")
        host.shell(
            f"hostname host-{name}; mount --bind {names} /etc/hosts;"
            "ip link add docker0 type bridge; ip addr add 10.17.0.1/24 dev docker0; ip link set docker0 up"
        )
        return host


def missing_programs():
    return [name for name in PROGRAMS if not shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")]
