"""Holds the incoming rows to what a coordinator would have stored. A file may say anything."""

from sqlalchemy import Connection, text

from scheduler_jobs.archive.container import damaged
from scheduler_jobs.archive.layout import SOLUTIONS, Layout, Link
from scheduler_jobs.specification.file import require_name
from scheduler_jobs.store.batch import environment_id
from scheduler_jobs.store.campaigns import Record
from solvers.contract.limits import Limits
from solvers.errors import InputError
from solvers.running.plugins.plugin import Plugin

# Each finds rows that must not be there.
_FAULTS = {
    "a run has an objective without a schedule": """
        incoming_runs WHERE (objective IS NULL) <> (solution_id IS NULL)
    """,
    "the status of a run does not follow from its objective and its bound": """
        incoming_runs WHERE state = 'done' AND NOT coalesce(CASE status
            WHEN 'optimal' THEN lower_bound = objective WHEN 'feasible' THEN lower_bound < objective
            ELSE status IS NOT NULL AND objective IS NULL END, false)
    """,
    "a run has an improvement that is better than its best schedule": """
        incoming_improvements e JOIN incoming_runs r ON r.id = e.run_id
        WHERE r.state = 'done' AND e.objective IS NOT NULL AND coalesce(e.objective < r.objective, true)
    """,
    "a run has an impossible figure": """
        incoming_runs WHERE NOT (cpu_seconds >= 0 AND cpu_seconds < 'Infinity' AND work >= 0)
            OR lower_bound::text IN ('NaN', 'Infinity', '-Infinity')
    """,
    "a certificate is of more than its run's bound": """
        incoming_certificates k JOIN incoming_runs r ON r.id = k.run_id
        WHERE r.state = 'done' AND k.lower_bound > r.lower_bound
    """,
    "a failed run has no cause": "incoming_runs WHERE state = 'failed' AND error IS NULL",
    "the parameters of a configuration are not a table": """
        incoming_configurations
        WHERE jsonb_typeof(parameters) <> 'object' OR jsonb_typeof(requested_parameters) <> 'object'
    """,
    "the campaign draws no pools": "incoming_draws WHERE pools < 1",
}


def the_campaign(connection: Connection) -> Record:
    found = connection.execute(text("TABLE incoming_campaigns LIMIT 2")).all()
    if len(found) != 1:
        raise damaged("it does not hold exactly one campaign")
    try:
        require_name("campaign", found[0].name)
        Limits(found[0].time_limit, found[0].work_limit, found[0].target)
    except InputError as error:
        raise damaged(error) from None
    return found[0]


def audit_rows(connection: Connection, layout: Layout) -> None:
    """All that needs no schedule."""
    for link in layout.links:
        if link.table in layout.owned and link.target != SOLUTIONS and not layout.may_leave(link):
            filled = " AND ".join(f"e.{column} IS NOT NULL" for column in link.columns)
            target = f"SELECT FROM incoming_{link.target} t WHERE {link.joining('e', 't')}"
            fault = f"a row of {link.table} refers to one of {link.target} that it lacks"
            _forbid(connection, fault, f"incoming_{link.table} e WHERE {filled} AND NOT EXISTS ({target})")
    for fault, rows in _FAULTS.items():
        _forbid(connection, fault, rows)
    for audit in (_audit_plugins, *CONTENT_AUDITS.values()):
        audit(connection)


def audit_schedules(connection: Connection, layout: Layout) -> None:
    """A row's schedule is one that was checked, and has the row's instance and objective."""
    for link in layout.links:
        if link.target == SOLUTIONS:
            fault = f"a row of {link.table} has no schedule, or not one of its instance and objective"
            _forbid(connection, fault, _without_schedule(link, layout.tables[link.table].columns))


def _without_schedule(link: Link, columns: list[str]) -> str:
    rows, matching = f"incoming_{link.table} e", [link.joining("e", "s")]
    if "instance_id" in columns:
        matching.append("s.instance_id = e.instance_id")
    else:
        rows += " JOIN incoming_runs r ON r.id = e.run_id"
        matching.append("s.instance_id = r.instance_id")
    if "objective" in columns:
        matching.append("s.objective = e.objective")
    schedule = f"SELECT FROM incoming_schedules s WHERE {' AND '.join(matching)}"
    return f"{rows} WHERE e.{link.columns[0]} IS NOT NULL AND NOT EXISTS ({schedule})"


def _forbid(connection: Connection, fault: str, rows: str) -> None:
    # Counted, since EXISTS would plan for a quick find, and there is as a rule none.
    if connection.exec_driver_sql(f"SELECT count(*) FROM {rows}").scalar_one():
        raise damaged(fault)


def _audit_plugins(connection: Connection) -> None:
    for data in connection.scalars(text("SELECT plugin FROM incoming_configurations")):
        try:
            if data is not None:
                Plugin.from_data(data)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise damaged("a configuration's solver cannot be read") from None


def _audit_environments(connection: Connection) -> None:
    for row in connection.execute(text("TABLE incoming_environments")):
        if (
            not isinstance(row.versions, dict)
            or environment_id(row.host, row.cpu, row.versions) != row.id.hex
        ):
            raise damaged("the description of a machine does not match its hash")


# Shared tables whose key is a hash. A row under a false one would stand for the true one ever after.
CONTENT_AUDITS = {"environments": _audit_environments}
