"""Gives stored configurations other code. All their runs start again, so no result is of the old code."""

import dataclasses
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, text

from scheduler_jobs.specification.campaign import Campaign
from scheduler_jobs.specification.configurations import Configuration
from scheduler_jobs.store.rows import send, unpacked
from scheduler_jobs.store.solutions import discard_unused
from scheduler_jobs.store.stored import read_configurations
from solvers.errors import Failure, InputError

_CHOSEN = "configuration_id IN (SELECT id FROM configurations WHERE (campaign_id, name) = (:campaign, :name))"
_SOLUTIONS = f"""
    SELECT DISTINCT s.solution_id::text FROM runs r, LATERAL (
        SELECT r.solution_id
        UNION ALL SELECT solution_id FROM attempts WHERE run_id = r.id
        UNION ALL SELECT solution_id FROM checkpoints WHERE run_id = r.id
        UNION ALL SELECT solution_id FROM improvements WHERE run_id = r.id
        UNION ALL SELECT solution_id FROM pool_changes WHERE run_id = r.id
    ) s WHERE r.campaign_id = :campaign AND {_CHOSEN} AND s.solution_id IS NOT NULL
"""
_DELETE_RUNS = f"""
    DELETE FROM runs WHERE campaign_id = :campaign AND {_CHOSEN}
    RETURNING id, campaign_id, instance_id, configuration_id, seed, state
"""
# Under their old ids, which give the order of submission.
_ADD_RUNS = f"""
    INSERT INTO runs (id, campaign_id, instance_id, configuration_id, seed) OVERRIDING SYSTEM VALUE
    SELECT id, campaign_id, instance_id, configuration_id, seed FROM {unpacked("runs")}
"""
_SET_CODE = f"""
    UPDATE configurations f SET solver = n.solver, parameters = n.parameters, plugin = n.plugin,
        requested_solver = n.requested_solver, requested_parameters = n.requested_parameters
    FROM {unpacked("configurations")} n WHERE (f.campaign_id, f.name) = (n.campaign_id, n.name)
"""


@dataclass(frozen=True)
class Replacement:
    configuration: Configuration  # with its new code
    runs: int
    done: int  # of those, with results that are gone


def replace_code(connection: Connection, campaign_id: int, campaign: Campaign) -> list[Replacement]:
    """Of the submitted configurations that are stored with other code. The campaign's row must be locked."""
    if campaign.continues is not None:
        raise InputError("--replace starts runs from nothing, so it cannot go with --continue-from")
    stored = read_configurations(connection, campaign_id)
    changed = [
        new for new in campaign.configurations if new.name in stored and _differs(stored[new.name], new)
    ]
    if not changed:
        _refuse_misnamed(campaign, list(stored.values()))
        return []
    _shut_out_coordinators(connection, campaign_id, campaign.name)
    rows = (dataclasses.asdict(one) | {"campaign_id": campaign_id} for one in changed)
    send(connection, _SET_CODE, rows)
    return [_start_again(connection, campaign_id, one) for one in changed]


def _differs(old: Configuration, new: Configuration) -> bool:
    if old.plugin is None or new.plugin is None:
        return False
    return not old.plugin.stands_for(new.plugin) or old.plugin.digest != new.plugin.digest


def _refuse_misnamed(campaign: Campaign, stored: Sequence[Configuration]) -> None:
    """Without its parameters, the solver would be added beside the configurations that it was to replace."""
    if {one.name for one in stored} & {one.name for one in campaign.configurations}:
        return
    solvers = {one.solver for one in campaign.configurations if one.plugin}
    if meant := [repr(one.name) for one in stored if one.solver in solvers]:
        raise InputError(
            f"--replace goes by the configuration's name, and {campaign.name!r} has none of these. It has "
            f"{', '.join(meant[:5])}{' and more' if meant[5:] else ''}. Give the same parameters as before."
        )


def _shut_out_coordinators(connection: Connection, campaign_id: int, name: str) -> None:
    """A coordinator holds runs with the old code. A new fence refuses the writes of one that is frozen."""
    key = {"id": campaign_id}
    if holder := connection.scalar(text("SELECT holder FROM coordinators WHERE campaign_id = :id"), key):
        raise Failure(
            f"campaign {name!r} is running, as {holder}. "
            f"Nothing was changed. Stop it first: makespan cancel {shlex.quote(name)}"
        )
    connection.execute(text("UPDATE campaigns SET fence = fence + 1 WHERE id = :id AND fence > 0"), key)


def _start_again(connection: Connection, campaign_id: int, configuration: Configuration) -> Replacement:
    """Deleting a run takes with it all that any table holds of it."""
    values = {"campaign": campaign_id, "name": configuration.name}
    solutions = connection.scalars(text(_SOLUTIONS), values).all()
    runs = connection.execute(text(_DELETE_RUNS), values).all()
    send(connection, _ADD_RUNS, (run._asdict() for run in runs))
    discard_unused(connection, solutions)
    return Replacement(configuration, len(runs), sum(run.state == "done" for run in runs))
