"""Settles which solver `auto` is on each instance. Each solver has a row of its own under the one name."""

import dataclasses
import json
from collections import defaultdict
from typing import Any

from sqlalchemy import Connection, text

from scheduler_jobs.specification.campaign import Campaign
from scheduler_jobs.specification.configurations import Configuration
from scheduler_jobs.store.rows import insert
from solvers.problems.model import Problem
from solvers.problems.summary import problem_type
from solvers.running.registry import AUTO, refusal, solver_class, solver_names

_USES = """
    SELECT DISTINCT f.id, f.solver, r.instance_id, i.problem_type
    FROM configurations f JOIN runs r ON (r.campaign_id, r.configuration_id) = (f.campaign_id, f.id)
    JOIN instances i ON i.id = r.instance_id
    WHERE f.campaign_id = :campaign AND f.name = :name ORDER BY f.id
"""
_ROW = "SELECT id FROM configurations WHERE (campaign_id, name, solver) = (:campaign, :name, :solver)"


def substitutes(connection: Connection, campaign: Campaign, ids: dict[str, Any]) -> str:
    """As JSON, each `instance` that runs the row `id` in place of the `given` one.

    `ids` has those of the campaign, and of its instances and configurations in their order.
    """
    found = []
    for configuration, given in zip(campaign.configurations, ids["configurations"], strict=True):
        if configuration.requested_solver == AUTO:
            rows = _Rows(connection, ids["campaign"], given, configuration)
            for instance, instance_id in zip(campaign.instances, ids["instances"], strict=True):
                if (row := rows.choose(instance_id, instance.problem)) != given:
                    found.append({"instance": instance_id, "given": given, "id": row})
    return json.dumps(found)


class _Rows:
    """The rows of one configuration. What has run decides before this release's `auto` does."""

    def __init__(
        self, connection: Connection, campaign_id: int, first_id: int, request: Configuration
    ) -> None:
        name = connection.scalar(text("SELECT name FROM configurations WHERE id = :id"), {"id": first_id})
        self._connection = connection
        self._request = dataclasses.replace(request, name=name)
        self._key = {"campaign": campaign_id, "name": name}
        self._by_solver: dict[str, int] = {}
        self._by_instance: dict[int, int] = {}
        self._by_type: dict[str, dict[str, int]] = defaultdict(dict)
        for use in connection.execute(text(_USES), self._key):
            self._by_instance[use.instance_id] = self._by_type[use.problem_type][use.solver] = use.id

    def choose(self, instance_id: int, problem: Problem) -> int:
        if instance_id in self._by_instance:
            return self._by_instance[instance_id]
        solver, earlier = solver_class(AUTO, problem).name, self._by_type[problem_type(problem)]
        if solver not in earlier:
            for other, row in earlier.items():
                if other in solver_names() and refusal(other, problem) is None:
                    return row
        if solver not in self._by_solver:
            new = dataclasses.asdict(self._request.on(problem)) | {"campaign_id": self._key["campaign"]}
            insert(self._connection, "configurations", [new], "DO NOTHING")
            self._by_solver[solver] = self._connection.scalar(text(_ROW), self._key | {"solver": solver})
        return self._by_solver[solver]
