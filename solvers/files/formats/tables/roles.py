"""What the columns of a shop's table can be, and the user's `columns` that say which is which."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from solvers.errors import InputError, unknown_name
from solvers.files.formats.clock import moment
from solvers.files.formats.tables.headings import Layout
from solvers.files.formats.tables.table import cleaned
from solvers.files.formats.text import quoted

Columns = str | Mapping[str, str | date] | None  # as users give them: "job=Order,machine=Cell", or a mapping


def _numbered(*stems: str) -> str:
    return " ".join(stem + end for stem in stems for end in ("", "id", "no", "nr", "num", "number", "index"))


JOB_HEADINGS = _numbered("job") + " jobs"
MACHINE_HEADINGS = _numbered("machine") + " machines"
STEP_HEADINGS = _numbered("operation", "op", "task")
CHOICES = ("eligible", "alternative", "allowed", "usable", "possible", "candidate", "compatible", "available")
_LENGTHS = "duration processingtime processtime proctime processing operationtime optime time runtime run"
LAYOUT = Layout(
    {
        "job": [
            JOB_HEADINGS,
            "jobname",
            _numbered("workorder", "productionorder") + " orderid orderno ordernumber",
            _numbered("lot", "batch"),
            _numbered("part", "product", "item"),
            "order",
        ],
        "machine": [
            MACHINE_HEADINGS,
            "machinename",
            _numbered("resource", "workcenter", "workcentre", "workstation", "station", "equipment"),
            " ".join(f"{word}machine {word}machines" for word in CHOICES)
            + " machineoptions machinelist resources",
        ],
        "duration": [
            "duration durations dur processingtime processtime proctime processing operationtime optime",
            "time runtime pt p hours minutes seconds days",
            "totaltime totalduration",
            " ".join(f"{word}perpiece" for word in _LENGTHS.split()) + " cycletime unittime piecetime",
        ],
        "job name": ["jobname"],
        "machine name": ["machinename"],
        "operation order": [
            _numbered("sequence", "seq") + " operationorder oporder operationsequence opseq steporder",
            _numbered("step", "position", "pos"),
            "order",
            STEP_HEADINGS,
        ],
        "setup time": ["setup setuptime setupduration changeover changeovertime"],
        "quantity": ["quantity qty orderquantity orderqty pieces lotsize batchsize"],
        "release date": ["release releasedate releasetime ready readytime arrival arrivaltime earlieststart"],
        "due date": ["due duedate duetime", "deadline"],
        "earliness cost": [
            "earlinesscost earlinessweight earlinesspenalty earlycost earlypenalty",
            "earliness",
        ],
        "tardiness cost": [
            "tardinesscost tardinessweight tardinesspenalty latecost latepenalty latenesscost",
            "tardiness",
            "weight cost penalty",
        ],
        "fixed start": ["fixedstart fixedstarttime fixedat pinnedstart lockedstart frozenstart"],
        "jobs to wait for": [
            "after afterjob afterjobs waitsfor waitfor",
            "predecessor predecessors dependson",
        ],
    },
    required=("job", "machine", "duration"),
    numeric="duration",
    yielding=("setup time", "quantity", "fixed start", "jobs to wait for"),
)
KEYS = {  # of `columns`
    "job": "job",
    "job_name": "job name",
    "operation": "operation order",
    "machine": "machine",
    "machine_name": "machine name",
    "duration": "duration",
    "setup": "setup time",
    "quantity": "quantity",
    "release": "release date",
    "due": "due date",
    "earliness_cost": "earliness cost",
    "tardiness_cost": "tardiness cost",
    "start": "fixed start",
    "after": "jobs to wait for",
}
_SETTINGS = ("unit", "origin", "lists")
_LISTS = ("alternatives", "route", "names")
_NEXT_KEY = re.compile(r",(?=\s*[\w -]+=)")


@dataclass(frozen=True)
class Choices:
    """What the user has said of a table."""

    headings: Mapping[str, str] = field(default_factory=dict)  # by role; "" for no column
    unit: str | None = None  # of times that state none, or the heading of a column of units; "" for no column
    origin: str | None = None  # the date from which the schedule counts
    lists: str | None = None  # what several machines in a cell are

    @property
    def layout(self) -> Layout:
        return dataclasses.replace(LAYOUT, named=self.headings)


def parse_columns(columns: Columns) -> Choices:
    given: dict[str, str] = {}
    for name, value in _pairs(columns):
        key = re.sub(r"[ -]", "_", name.strip().lower())
        key = {role.replace(" ", "_"): own for own, role in KEYS.items()}.get(key, key)
        if key not in (*KEYS, *_SETTINGS):
            raise unknown_name("key of columns", name, (*KEYS, *_SETTINGS))
        if key in given:
            raise InputError(f"columns has the key {key} twice")
        if key in LAYOUT.required and not value.strip():
            raise InputError(f"columns: the {key} needs a heading")
        given[key] = cleaned(value)
    if given.get("lists", _LISTS[0]) not in _LISTS:
        raise unknown_name("kind of lists", given["lists"], _LISTS)
    if "origin" in given:
        try:
            moment(given["origin"])
        except InputError as error:
            raise InputError(f"columns: the origin {error}") from None
    return Choices({KEYS[key]: given[key] for key in given if key in KEYS}, *map(given.get, _SETTINGS))


def _pairs(columns: Columns) -> list[tuple[str, str]]:
    if columns is None:
        return []
    if isinstance(columns, str):
        parts = [part.partition("=") for part in _NEXT_KEY.split(columns)]
        if all(equals for _, equals, _ in parts):
            return [(name, value) for name, _, value in parts]
    elif isinstance(columns, Mapping) and all(isinstance(value, str | date) for value in columns.values()):
        return [(str(name), str(value)) for name, value in columns.items()]  # TOML has dates of its own
    raise InputError(f"columns pairs keys with headings, as in job=Order,machine=Cell, not {quoted(columns)}")
