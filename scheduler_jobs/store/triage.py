"""Sets aside the runs of a configuration whose first runs have all failed alike.

The first runs share a seed and may be on similar instances. So a few others, as unlike them as can be, are
still tried. If any run succeeds, all are queued again. A run that is set aside is a failed one.
"""

import logging
import re
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, text

from scheduler_jobs.store.failures import IS_SET_ASIDE, SET_ASIDE

_FIRST_RUNS = 5
_PROBES = 5
_SIGN_OF_HEALTH_SECONDS = 5  # by which a run in progress has outlasted twice the longest that failed
_BLAMELESS = ("node lost", "bad checkpoint")
_UNDETAILED = ("process crashed", "hung")  # their messages tell of the process, and not of the fault

_ENDED = (
    "SELECT configuration_id, bool_or(state = 'done') AS done FROM runs WHERE id = ANY (:runs) GROUP BY 1"
)
_OWN = "campaign_id = :campaign AND configuration_id = :configuration"
_SURVEY = f"""
    SELECT (SELECT name FROM configurations WHERE id = :configuration) AS name,
        count(*) FILTER (WHERE state = 'done') AS done,
        count(*) FILTER (WHERE state = 'queued' AND failures = 0) AS waiting,
        array_agg(split_part(error, E'\\n', 1) ORDER BY id) FILTER (WHERE tried) AS errors,
        max(cpu_seconds) FILTER (WHERE state = 'running')
            > 2 * max(cpu_seconds) FILTER (WHERE tried) + {_SIGN_OF_HEALTH_SECONDS} AS healthy
    FROM runs, LATERAL (SELECT state = 'failed' AND NOT {IS_SET_ASIDE} AS tried) t WHERE {_OWN}
"""
_SET_ASIDE = f"""
    WITH tried AS (SELECT seed, instance_id FROM runs WHERE {_OWN} AND attempts > 0)
    UPDATE runs SET state = 'failed', error = :error WHERE id IN (
        SELECT id FROM runs WHERE {_OWN} AND state = 'queued' AND failures = 0
        ORDER BY attempts > 0,
            (seed IN (SELECT seed FROM tried))::int + (instance_id IN (SELECT instance_id FROM tried))::int,
            md5(instance_id || ' ' || seed)
        OFFSET {_PROBES}
    ) RETURNING id
"""
_TAKE_UP = f"""
    UPDATE runs SET error = NULL, state = (
        SELECT CASE WHEN cancel_requested THEN 'cancelled' ELSE 'queued' END
        FROM campaigns WHERE id = :campaign
    ) WHERE {_OWN} AND {IS_SET_ASIDE} RETURNING (SELECT name FROM configurations WHERE id = :configuration)
"""

_log = logging.getLogger("makespan")


class Changes(NamedTuple):
    set_aside: list[int]  # runs
    queued: bool  # whether any came back


class Triage:
    """What it remembers only spares it queries, so a transaction may be rolled back and tried again."""

    def __init__(self, campaign_id: int) -> None:
        self._campaign_id = campaign_id
        self._suspects: set[int] | None = None  # the configurations that may have runs set aside
        self._sound: set[int] = set()  # those with a run that is done

    def review(self, connection: Connection, ended: Collection[int]) -> Changes:
        """In the transaction that has written the end of these runs."""
        aside: list[int] = []
        queued = False
        if not ended:
            return Changes(aside, queued)
        if self._suspects is None:
            found = f"SELECT DISTINCT configuration_id FROM runs WHERE campaign_id = :id AND {IS_SET_ASIDE}"
            self._suspects = set(connection.scalars(text(found), {"id": self._campaign_id}))
        for configuration, done in connection.execute(text(_ENDED), {"runs": list(ended)}).all():
            keys = {"campaign": self._campaign_id, "configuration": configuration}
            if done:
                self._sound.add(configuration)
            if done and configuration in self._suspects:
                if _take_up(connection, keys):
                    queued = True
                else:
                    self._suspects.remove(configuration)
            elif configuration not in self._sound and (runs := _set_aside(connection, keys)):
                self._suspects.add(configuration)
                aside += runs
        return Changes(aside, queued)


def _set_aside(connection: Connection, keys: dict[str, int]) -> list[int]:
    survey = connection.execute(text(_SURVEY), keys).one()
    errors = survey.errors or []
    if survey.done or survey.healthy or survey.waiting <= _PROBES or len(errors) < _FIRST_RUNS:
        return []
    if len(set(map(_likeness, errors))) > 1 or errors[0].startswith(_BLAMELESS):
        return []
    error = f"{SET_ASIDE}the first {len(errors):,} runs of its configuration failed alike, with {errors[0]}"
    runs = list(connection.scalars(text(_SET_ASIDE), keys | {"error": error}))
    _log.warning(
        "%s: its first %d runs have failed alike, so %s more are set aside. %d others are still tried, "
        "and if one succeeds, all are.",
        *(survey.name, len(errors), f"{len(runs):,}", _PROBES),
    )
    return runs


def _take_up(connection: Connection, keys: dict[str, int]) -> bool:
    if names := connection.scalars(text(_TAKE_UP), keys).all():
        _log.warning("%s: a run has succeeded, so those that were set aside are queued again.", names[0])
    return bool(names)


def _likeness(error: str) -> str:
    """An error without the numbers that differ from run to run."""
    cause = error.partition(":")[0]
    return cause if cause in _UNDETAILED else re.sub(r"[-\w.]*\d[-\w.]*", "#", error)
