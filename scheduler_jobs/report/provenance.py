"""Where the results come from."""

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_on
from scheduler_jobs.analysis.data.selection import SELECTED, Selection
from scheduler_jobs.analysis.tables.table import Column, Table
from scheduler_jobs.store.legs import CONTINUED
from solvers.running.plugins.plugin import Plugin

_CONFIGURATIONS = f"""
    SELECT c.name AS campaign, f.name AS configuration, f.solver, f.parameters, f.plugin,
        (SELECT count(*) FROM runs r WHERE configuration_id = f.id AND state = 'failed' AND {SELECTED})
            AS failed
    FROM configurations f JOIN campaigns c ON c.id = f.campaign_id
    WHERE f.id = ANY(:configurations) ORDER BY f.id
"""
_INSTANCES = "SELECT id, digest, operations, bounds_source FROM instances WHERE id = ANY(:instances)"
_MACHINES = f"""
    SELECT e.host, e.cpu, e.versions, count(*) AS attempts,
        min(a.started_at) AS first, max(a.last_seen_at) AS last
    FROM runs r JOIN attempts a ON a.run_id = r.id JOIN environments e ON e.id = a.environment_id
    WHERE {SELECTED} GROUP BY e.id ORDER BY 1, first
"""
_LEGS = f"""
    SELECT c.name AS campaign, l.ended_by, l.campaign AS ran_in, count(DISTINCT r.id) AS runs
    FROM runs r JOIN legs l ON l.run_id = r.id JOIN campaigns c ON c.id = r.campaign_id
    WHERE {SELECTED} AND l.ended_by IS NOT NULL GROUP BY 1, 2, 3 ORDER BY 1, 2, 3
"""
MOMENT = "%Y-%m-%d %H:%M %Z"


def campaign_table(selection: Selection) -> Table:
    rows = [
        status._asdict()
        | {"cpu_hours": status.cpu_seconds / 3600, "submitted": f"{status.submitted_at:{MOMENT}}"}
        for status in selection.campaigns.values()
    ]
    columns = [
        Column("campaign"),
        Column("state"),
        Column("runs", number=","),
        Column("done", number=","),
        *(Column(key, number=",", shown="if filled") for key in ("running", "queued", "failed", "cancelled")),
        Column("time_limit", "time limit, s", number="g", shown="if filled"),
        Column("work_limit", number=",", shown="if filled"),
        Column("target", number="", shown="if filled"),
        *[Column("cores_per_run", number="")]
        * any(one.cores_per_run > 1 for one in selection.campaigns.values()),
        Column("cpu_hours", "CPU hours", number=".3f"),
        Column("submitted"),
    ]
    notes = [
        f"In {row.campaign}, {row.runs:,} of the runs went on from their stored schedules "
        + (
            f"in {row.ran_in}, under a longer limit."
            if row.ended_by == CONTINUED
            else "after a bad checkpoint."
        )
        for row in selection.rows(_LEGS)
    ]
    return Table("Campaigns", columns, rows, notes=notes)


def configuration_table(selection: Selection) -> Table:
    rows = [
        row._asdict()
        | {"parameters": " ".join(f"{key}={value}" for key, value in sorted(row.parameters.items()))}
        | (_code(Plugin.from_data(row.plugin)) if row.plugin else {})
        for row in selection.rows(_CONFIGURATIONS)
    ]
    columns = [
        *selection.configuration_columns,
        Column("solver"),
        Column("parameters"),
        Column("code", shown="if filled"),
        Column("digest_start", "SHA-256 begins", shown="if filled"),
        Column("digest", shown="never"),
        FAILED_COLUMN,
    ]
    return Table("Configurations, with all their parameters", columns, rows)


def _code(plugin: Plugin) -> dict[str, str | None]:
    if (digest := plugin.digest) is None:
        return {"code": f"the package {plugin.package}"}
    return {
        "code": ", ".join(plugin.files or plugin.command[:1]),
        "digest": digest,
        "digest_start": digest[:12],
    }


def problem_table(selection: Selection) -> Table:
    stored = {row.id: row._asdict() for row in selection.rows(_INSTANCES)}
    rows = [
        facts._asdict()
        | stored[instance.id]
        | {"instance": instance.label, "digest_start": stored[instance.id]["digest"][:12]}
        | {"failed": failed_on(selection, instance)}
        for instance, facts in selection.facts.items()
    ]
    columns = [
        Column("instance"),
        Column("problem_type", "type"),
        Column("size"),
        Column("operations", number=","),
        Column("best_known_lower", "lower bound", number=""),
        Column("best_known", number=""),
        Column("bounds_source", "source of the bounds", shown="if filled"),
        Column("digest_start", "SHA-256 begins"),
        Column("digest", shown="never"),
        FAILED_COLUMN,
    ]
    return Table("Instances and their published bounds", columns, rows)


def machine_table(selection: Selection) -> Table:
    rows = [
        row._asdict()
        | {"first": f"{row.first:{MOMENT}}", "last": f"{row.last:{MOMENT}}"}
        | {"versions": ", ".join(f"{name} {version}" for name, version in sorted(row.versions.items()))}
        for row in selection.rows(_MACHINES)
    ]
    columns = [
        Column("host"),
        Column("cpu", "processor"),
        Column("versions"),
        Column("attempts", number=","),
        Column("first", "from"),
        Column("last", "to"),
    ]
    return Table("Machines and software", columns, rows)
