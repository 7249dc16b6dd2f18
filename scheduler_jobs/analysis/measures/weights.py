"""How evenly LW's failures weigh on its variables: Grimes and Hebrard 2015, section 5.2."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_runs
from scheduler_jobs.analysis.data.groups import Groups, group_column, within
from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Instance, Selection
from scheduler_jobs.analysis.tables.table import Column, Table

_QUARTILES = ("least", "lower_quartile", "median", "upper_quartile", "greatest")
_PROFILES = f"""
    SELECT r.configuration_id, r.instance_id, r.seed, m.* FROM runs r, LATERAL (
        SELECT array_agg(value ORDER BY event) FILTER (WHERE name = 'nodes') AS nodes,
            array_agg(value ORDER BY event) FILTER (WHERE name = 'gini') AS gini,
            array_agg(value ORDER BY event) FILTER (WHERE name = 'gini_added') AS added
        FROM measurements WHERE run_id = r.id
    ) m
    WHERE {SELECTED} AND r.state = 'done'
        AND cardinality(m.nodes) = cardinality(m.gini) AND cardinality(m.gini) = cardinality(m.added)
    ORDER BY r.id
"""


class Profile(NamedTuple):
    """What a run recorded at each restart."""

    configuration: Configuration
    instance: Instance
    seed: int
    nodes: list[float]
    gini: list[float]  # of the weights
    added: list[float]  # the Gini coefficient of what failures have added to them


def weight_profiles(selection: Selection) -> list[Profile]:
    """Of the done runs that have one."""
    owners, instances = selection.configurations, selection.instances
    return [
        Profile(
            owners[row.configuration_id], instances[row.instance_id], row.seed, row.nodes, row.gini, row.added
        )
        for row in selection.rows(_PROFILES)
    ]


def weights_table(selection: Selection, groups: Groups, profiles: Sequence[Profile]) -> Table:
    last = defaultdict(list)
    for profile in profiles:
        last[profile.configuration, profile.instance].append(profile.added[-1])
    recording = {profile.configuration for profile in profiles}
    results = {
        owner: own
        for owner, own in selection.results.items()
        if owner in recording or owner.settings["solver"] == "lw"
    }
    rows: list[dict[str, Any]] = []
    for label, members in groups.items():
        for owner, own in within(members, results):
            values = [value for instance in own for value in last[owner, instance] if value > 0]
            runs, failed = sum(row.done for row in own.values()), failed_runs(own.values())
            counts = {"runs": runs, "failed": failed, "without_failures": runs - len(values)}
            rows.append({"group": label, **owner.cells, "label": owner.label, **counts})
            if values and not failed:
                rows[-1].update(
                    zip(_QUARTILES, np.quantile(values, np.linspace(0, 1, 5)).tolist(), strict=True)
                )
    columns = [
        group_column(groups),
        *selection.configuration_columns,
        Column("runs", number=""),
        FAILED_COLUMN,
        Column("without_failures", "with no weight", number="", shown="if filled"),
        *(Column(key, number=".2f") for key in _QUARTILES),
    ]
    notes = ["0 is an even spread, and 1 is all weight on one variable. Few dead ends give a high value too."]
    if any(row["without_failures"] for row in rows):
        notes.append("A run that had met no dead end by its last record has no weight, and is left out.")
    return Table(
        "Gini coefficient of the increments of the weights, at a run's last record", columns, rows, notes
    )
