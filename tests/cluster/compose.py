"""Runs the services of docker-compose.yml without Docker, each on a host of a test network."""

import re
import secrets
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

from scheduler_jobs.database.server import program
from tests.cluster.support import PATIENCE, environment, wait_for
from tests.support import ROOT

FILE = ROOT / "docker-compose.yml"
_NOT_ROOT = ["unshare", "--user", "--map-user=1000", "--map-group=1000"]


def services(variables):
    """The file's services, with `${NAME:-default}` and `${NAME:?message}` filled in."""

    def value(match):
        name, kind, default = match.groups()
        return variables.get(name, default) if kind == "-" else variables[name]

    return yaml.safe_load(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, FILE.read_text()))["services"]


class Container:
    def __init__(self, host, service, folder, settings):
        self.host = host
        self.process = None
        self._service = service
        self._log = folder / "output.log"
        folder.mkdir()
        self.env = environment(folder) | service["environment"] | {"TMPDIR": "/dev/shm"} | settings
        self.env["PATH"] = f"{Path(sys.executable).parent}:{program('postgres').parent}:{self.env['PATH']}"

    def start(self, command):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*self.host.enter, *command], env=self.env, stdout=log, stderr=log
            )

    def output(self):
        return self._log.read_text()

    def wait_for_output(self, text):
        wait_for(lambda: text in self.output() or self.process.poll() is not None)
        assert text in self.output(), self.output()

    def is_healthy(self):
        _, *command = self._service["healthcheck"]["test"]
        return subprocess.run([*self.host.enter, *command], env=self.env, capture_output=True).returncode == 0

    def exec(self, *command, stdin=None):
        done = subprocess.run(
            [*self.host.enter, *command],
            env=self.env,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout


class Compose:
    def __init__(self, network, folder):
        self.password, self.token = f"p@ss/{secrets.token_hex(8)}", secrets.token_hex(16)
        self._services = services({"POSTGRES_PASSWORD": self.password, "RAY_AUTH_TOKEN": self.token})
        self._network, self._folder = network, folder

    def up(self, service, name=None, **settings):
        name = name or service
        container = Container(
            self._network.add_host(name), self._services[service], self._folder / name, settings
        )
        if service == "postgres":
            self._start_postgres(container)
        else:
            container.start(shlex.split(self._services[service]["command"]))
        return container

    def _start_postgres(self, container):
        """Does what the image's entry point does with the service's variables."""
        env, data, password_file = container.env, "/dev/shm/data", "/dev/shm/password"
        container.exec("tee", password_file, stdin=env["POSTGRES_PASSWORD"])
        options = [f"--username={env['POSTGRES_USER']}", f"--pwfile={password_file}", "--encoding=UTF8"]
        container.exec(*_NOT_ROOT, "initdb", *options, "--locale=C", "--no-sync", data)
        container.exec("tee", f"{data}/pg_hba.conf", stdin="host all all all scram-sha-256\n")
        creation = f"CREATE DATABASE {env['POSTGRES_DB']}\n"
        container.exec(*_NOT_ROOT, "postgres", "--single", "-D", data, "postgres", stdin=creation)
        container.start([*_NOT_ROOT, "postgres", "-D", data, "-h", "*", "-k", ""])
