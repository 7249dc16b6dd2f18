"""Drives campaigns for tests: through the real command, or in this process with no Ray."""

import contextlib
import os
import subprocess
import sys
import time
import uuid

import psutil
import psycopg2

from cluster.messages import Failed, Host, Progress, Started, Stopped
from scheduler_jobs.coordinator.session import coordinate
from scheduler_jobs.database.server import Server
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.store import submission
from solvers.contract.checkpoint import CheckpointError
from solvers.running.certifying import checked_certificate
from solvers.running.plugins.guard import FalseBound
from solvers.running.run import Run
from tests import faulty

PATIENCE = 120
HOST = Host("node-1", "a processor", 1, {"makespan": "0.1.0"})


def query(url, statement, *values):
    with contextlib.closing(psycopg2.connect(url)) as connection:
        connection.autocommit = True
        cursor = connection.cursor()
        cursor.execute(statement, values or None)
        return cursor.fetchall() if cursor.description else None


def scalar(url, statement, *values):
    return query(url, statement, *values)[0][0]


def wait_for(condition, what="a condition"):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


def results(url, campaign):
    """All that must repeat under a work limit, whatever befell the campaign."""
    columns = {
        "run_results": "state, status, objective, lower_bound, work, solution_id",
        "run_progress": "event, work, component, objective, lower_bound",
        "elite_snapshots": "snapshot, slot, work, objective, solution_id",
        "run_measurements": "event, work, component, name, value",
    }
    return {
        view: query(
            url,
            f"SELECT instance, configuration, seed, {chosen} FROM {view} "
            "WHERE campaign = %s ORDER BY 1, 2, 3, 4, 5",
            campaign,
        )
        for view, chosen in columns.items()
    }


def submit(database, *assignments, file=None, **flags):
    """Stores a file's campaign, or else a small one, and returns the number of new runs."""
    if file is not None:
        return submission.submit(database.engine, specify(file, flags))
    defaults = {"name": "c", "instances": ["ta01"], "solvers": ["ists"], "runs": 2, "work_limit": 20_000}
    flags = defaults | flags
    short = ["initial_iterations=1000", "iterations=500", "improvement_iterations=500"]
    if flags["solvers"] == ["ists"]:
        assignments = [*short, *assignments]
    return submission.submit(database.engine, specify(None, flags, assignments))


class InlinePool:
    """Takes one real step of one real run at each poll. `meddle` may change or add to each report."""

    cores = 1

    def __init__(self, meddle=lambda report: [report], checkpoint_every=3):
        self.order = []  # of the runs' starts
        self.steps = 0
        self._meddle = meddle
        self._checkpoint_every = checkpoint_every
        self._assignment = self._run = None
        self._stopping = False

    @property
    def wanted(self):
        return int(self._assignment is None)

    def submit(self, assignment):
        self._assignment = assignment

    def stop(self):
        self._stopping = True

    def drop(self, key):
        if self._assignment and self._assignment.key == key:
            if self._run:
                self._run.close()
            self._assignment = self._run = None

    def poll(self, timeout, backlog):
        if self._assignment is None:
            time.sleep(0.01)
            return []
        reports = [changed for report in self._step() for changed in self._meddle(report)]
        for report in reports:
            if isinstance(report, Failed | Stopped) or (
                isinstance(report, Progress) and report.slice.finished
            ):
                self.drop(report.key)
        return reports

    def _step(self):
        assignment = self._assignment
        if self._run is None:
            try:
                self._run = Run(assignment.spec, assignment.checkpoint)
            except CheckpointError as error:
                return [Failed.from_error(assignment.key, error, HOST)]
            self.order.append((assignment.spec.seed, assignment.label.instance))
            return [Started(assignment.key, HOST)]
        try:
            piece = self._run.advance(0)
        except FalseBound as error:
            return [Failed.from_error(assignment.key, error, HOST)]
        self.steps += 1
        if piece.finished:
            proof = checked_certificate(self._run, bool) if assignment.spec.certificate_bytes else None
            return [Progress(assignment.key, piece, None, certificate=proof)]
        due = self._stopping or self.steps % self._checkpoint_every == 0
        progress = Progress(assignment.key, piece, self._run.checkpoint() if due else None)
        return [progress, Stopped(assignment.key)] if self._stopping else [progress]


def run_inline(database, name="c", pool=None):
    pool = pool or InlinePool()
    coordinate(database, name, lambda *_: contextlib.nullcontext(pool))
    return pool


class Commands:
    """Marks the environment of each command, so that all its descendants can be found, orphans too."""

    def __init__(self, folder):
        self.folder = folder
        self._mark = uuid.uuid4().hex
        self._started = []

    def start(self, *arguments, under=(), stdin=subprocess.DEVNULL):
        return self.start_python("-m", "scheduler_jobs", *arguments, under=under, stdin=stdin)

    def start_python(self, *arguments, under=(), stdin=subprocess.DEVNULL):
        output, errors = (self.folder / f"{len(self._started)}.{stream}" for stream in ("out", "err"))
        with output.open("w") as stdout, errors.open("w") as stderr:
            process = subprocess.Popen(
                [*under, sys.executable, "-P", *map(str, arguments)],
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                cwd=self.folder,
                env=os.environ | faulty.environment() | {"TEST_MARK": self._mark},
                start_new_session=True,
            )
        process.output, process.errors = output.read_text, errors.read_text
        self._started.append(process)
        return process

    def finish(self, process, code=0):
        assert process.wait(PATIENCE) == code, process.errors()
        assert "Traceback" not in process.errors(), process.errors()
        return process

    def run(self, *arguments, code=0, under=()):
        return self.finish(self.start(*arguments, under=under), code)

    def processes(self):
        """Children of marked processes count too: Ray's write their titles over their environment."""
        found = set()
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("TEST_MARK") == self._mark:
                    found |= {process, *process.children(recursive=True)}
        return list(found)

    def end_all(self):
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()
        for process in self._started:
            process.wait()
        Server(self.folder / "home" / "postgres").stop()


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
