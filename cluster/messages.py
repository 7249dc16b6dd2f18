"""What the pool of actors is given, and what it reports. Importing this does not import Ray.

The reports of one run come in order: `Started`, any number of `Progress`, and then exactly one end,
which is a `Progress` whose slice is finished, a `Stopped` or a `Failed`. `Stopped` and `Failed` may
come with no `Started` before them. After its end, a key may be submitted again. The end has the `output`
of a user's solver.
"""

import traceback
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import StrEnum

from solvers.contract.checkpoint import CheckpointError
from solvers.errors import Failure, InputError
from solvers.running.certifying import Certificate
from solvers.running.plugins.code import Hung, Raised
from solvers.running.plugins.guard import FalseBound
from solvers.running.run import RunSpec, Slice

# From this size on, an improvement that a later one of the same `Progress` beats comes without its schedule.
LARGE_OPERATIONS = 20_000


@dataclass(frozen=True)
class Pace:
    """What the pool's caller can take, which may change at any time."""

    checkpoint_seconds: float  # between the checkpoints of a run
    max_cores: int | None = None


@dataclass(frozen=True)
class Label:
    """What the dashboard calls a run, beside its seed and its best objective."""

    campaign: str
    instance: str
    configuration: str  # the solver's name, with any parameters


@dataclass(frozen=True)
class Assignment:
    """A run to do, from its start or from a checkpoint."""

    key: Hashable  # the caller's name for it, which every report repeats
    spec: RunSpec
    checkpoint: bytes | None
    label: Label


@dataclass(frozen=True)
class Host:
    """Where a run ran."""

    name: str
    cpu: str  # the processor's model
    pid: int  # of the actor
    versions: Mapping[str, str]  # of makespan, python, numba, numpy and ray


class Cause(StrEnum):
    RAISED = "solver raised"
    FALSE_BOUND = "false bound"
    CRASHED = "process crashed"
    HUNG = "hung"
    NODE_LOST = "node lost"
    BAD_CHECKPOINT = "bad checkpoint"
    CLUSTER_LOST = "cluster lost"


@dataclass(frozen=True)
class Started:
    key: Hashable
    host: Host


@dataclass(frozen=True)
class Progress:
    """The events since the run's last `Progress`, and its totals."""

    key: Hashable
    slice: Slice
    checkpoint: bytes | None  # of the very end of this slice; a finished slice has none
    output: str = ""
    certificate: Certificate | None = None  # only with a finished slice, and if the spec asks for one


@dataclass(frozen=True)
class Stopped:
    """The run ended on request. If it had searched, the `Progress` before this holds a checkpoint."""

    key: Hashable
    output: str = ""


@dataclass(frozen=True)
class Failed:
    """The pool never tries a run again by itself."""

    key: Hashable
    cause: Cause
    message: str  # its first line is the cause, and any others are the traceback
    host: Host | None = None
    output: str = ""

    @classmethod
    def from_error(cls, key: Hashable, error: BaseException, host: Host) -> "Failed":
        """The end of a run that raised `error`."""
        if isinstance(error, CheckpointError):
            return cls(key, Cause.BAD_CHECKPOINT, str(error), host)
        if isinstance(error, FalseBound):
            return cls(key, Cause.FALSE_BOUND, str(error), host)
        if isinstance(error, Failure | InputError):  # our own frames would tell the user nothing
            trace = error.trace if isinstance(error, Raised) else ""
            cause = Cause.HUNG if isinstance(error, Hung) else Cause.RAISED
            return cls(key, cause, f"{error}\n{trace}".strip(), host)
        summary = traceback.format_exception_only(error)[0].strip()
        return cls(key, Cause.RAISED, f"{summary}\n{''.join(traceback.format_exception(error))}", host)


@dataclass(frozen=True)
class Notice:
    """Something to tell the user, such as that a solver is compiling or that a node was refused."""

    message: str


Report = Started | Progress | Stopped | Failed | Notice
