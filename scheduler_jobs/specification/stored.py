"""What a submission leaves out, it takes from a stored campaign: its own, or the one that it continues."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from scheduler_jobs.specification.configurations import BIN_PARAMETER, Configuration
from scheduler_jobs.specification.file import require_name
from scheduler_jobs.specification.scale import Scale
from scheduler_jobs.specification.start import Start
from solvers.contract.limits import Limits
from solvers.errors import InputError
from solvers.files.catalogue import Instance

DIMENSIONS = ("instances", "solvers", "runs")
_LIMITS = ("time_limit", "work_limit")


@dataclass(frozen=True)
class Stored:
    name: str
    instances: Callable[[], Sequence[Instance]]  # reads them
    configurations: Sequence[Configuration]
    runs: int
    limits: Limits
    checkpoint_interval: float
    hang_timeout: float
    start: Start | None
    cores_per_run: int
    certificates: bool

    @property
    def manner(self) -> dict[str, Any]:
        return {"cores_per_run": self.cores_per_run, "certificates": self.certificates}


# Gives the campaign of a name. If there is none, it raises `InputError` when one is required.
Lookup = Callable[[str, bool], Stored | None]


@dataclass(frozen=True)
class Inheritance:
    """The default is that of a submission that stands alone."""

    source: Stored | None = None
    taken: tuple[str, ...] = ()  # of the `DIMENSIONS`
    values: Mapping[str, Any] = field(default_factory=dict)  # for keys of a campaign file

    def of(self, dimension: str) -> Stored | None:
        """The campaign from which that dimension is taken, if it is."""
        return self.source if dimension in self.taken else None

    @property
    def start(self) -> Start | None:
        """A new solver starts from drawn pools if all the stored ones do."""
        if self.source is None:
            return None
        drawing = all(BIN_PARAMETER in one.parameters for one in self.source.configurations)
        return self.source.start if drawing or "solvers" in self.taken else None


def inherit(
    name: str | None, values: Mapping[str, Any], assignments: Sequence[str], scale: Scale, lookup: Lookup
) -> Inheritance:
    """A submission that has instances and a limit means the same whatever is stored under its `name`."""
    limited = any(key in values for key in _LIMITS)
    if "continue_from" in values:
        source, kept = _continuation(name, values, limited, lookup)
    elif name is not None and not (limited and "instances" in values) and (own := lookup(name, False)):
        source, kept = own, asdict(own.limits) | own.manner
    else:
        return Inheritance()
    taken = tuple(key for key in DIMENSIONS if key not in values)
    kept = {key: value for key, value in kept.items() if value is not None and key not in values}
    if scale != Scale() and (taken or kept.keys() & set(_LIMITS)):
        raise InputError(
            f"--scale cannot apply to what is taken from {source.name!r}. Leave it out, and give that name."
        )
    if "solvers" in taken and assignments:
        raise InputError("--param needs --solver here: the stored configurations do not change")
    if "solvers" in taken and values.keys() & {"start", "start_from"}:
        raise InputError("starting pools need --solver here: the stored configurations do not change")
    if "instances" in taken and "max_lag" in values:
        raise InputError("--max-lag needs --instances here: the stored instances do not change")
    return Inheritance(source, taken, kept | ({"runs": source.runs} if "runs" in taken else {}))


def _continuation(
    name: str | None, values: Mapping[str, Any], limited: bool, lookup: Lookup
) -> tuple[Stored, dict[str, Any]]:
    source = lookup(require_name("campaign", values["continue_from"]), True)
    assert source is not None
    if name in (None, source.name):
        raise InputError(f"the campaign that continues {source.name!r} needs a --name of its own")
    assert name is not None
    if own := lookup(name, False):
        return source, own.manner | ({"target": own.limits.target} if limited else asdict(own.limits))
    if not limited:
        raise InputError(f"to continue {source.name!r}, give a longer --time-limit or --work-limit")
    return source, source.manner | {
        "target": source.limits.target,
        "checkpoint_interval": source.checkpoint_interval,
        "hang_timeout": source.hang_timeout,
    }
