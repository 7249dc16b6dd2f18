"""The time to reach a target, as in section 3.2 of Streeter and Smith, and performance profiles."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from statistics import median_low
from typing import Any, NamedTuple

from scipy.stats import binom

from scheduler_jobs.analysis.data.coverage import common_ground, uneven_notes
from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_in, failed_runs, finite
from scheduler_jobs.analysis.data.groups import Groups, group_column, within
from scheduler_jobs.analysis.data.references import OPTIMUM, REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Instance, Selection
from scheduler_jobs.analysis.tables.table import Column, Table, counted

RATIOS = {"time": (1, 1.5, 2, 5, 10, 100), "objective": (1, 1.001, 1.005, 1.01, 1.02, 1.05)}
_SHORTEST_TIME = 0.001  # ratios of shorter times would be those of the clock's noise
_TAIL = 0.025
# What a node of `brucker` costs with each guidance, in nodes without any: Table 1 of Streeter and Smith.
_NODE_COSTS = {"none": 1, "ub": 2, "ub+br": 2, "ub+br+vs": 3}

_BEGUN = "(r.state IN ('done', 'failed') OR r.cpu_seconds > 0)"
_ARRIVALS = f"""
    SELECT r.configuration_id, r.instance_id, r.state, coalesce(r.objective <= t.target, false) AS reached,
        coalesce(e.cpu_seconds, r.cpu_seconds) AS cpu_seconds, coalesce(e.work, r.work) AS work
    FROM runs r
    JOIN unnest(CAST(:ids AS integer[]), CAST(:targets AS numeric[])) t (id, target) ON t.id = r.instance_id
    LEFT JOIN LATERAL (
        SELECT cpu_seconds, work FROM improvements
        WHERE run_id = r.id AND objective <= t.target AND r.objective <= t.target ORDER BY event LIMIT 1
    ) e ON true
    WHERE {SELECTED} AND {_BEGUN}
"""
_PROOFS = f"""
    SELECT r.configuration_id, r.instance_id, r.state, r.cpu_seconds, r.work,
        coalesce(r.status = 'optimal' AND r.objective = i.optimum
            OR r.status = 'infeasible' AND i.best_stored IS NULL AND i.best_known IS NULL, false) AS reached
    FROM runs r JOIN instance_facts i USING (instance_id) WHERE {SELECTED} AND {_BEGUN}
"""


class Arrival(NamedTuple):
    """When a run reached its target. If it has not, it is censored, and this is how far it has come."""

    reached: bool
    seconds: float  # infinite if it failed, even after it had reached the target
    work: int
    ended: bool  # it is done or has failed, so it will come no further


Arrivals = dict[Configuration, dict[Instance, list[Arrival]]]


class Profile(NamedTuple):
    """Each configuration's cost on each instance over the least cost there. A failure's is infinite."""

    measure: str
    subject: str
    reference: str | None
    ratios: Mapping[Configuration, Sequence[float]]
    failed: Mapping[Configuration, int]  # runs
    notes: list[str]


def arrivals(selection: Selection, reference: Reference, rho: Decimal) -> Arrivals:
    """Of every run that has begun, on the instances that have a reference."""
    values = {number: reference.values[instance] for number, instance in selection.instances.items()}
    targets = {number: rho * value for number, value in values.items() if value is not None}
    return _gathered(selection, selection.rows(_ARRIVALS, ids=list(targets), targets=list(targets.values())))


def target_table(
    selection: Selection, reference: Reference, groups: Groups, by_rho: Mapping[Decimal, Arrivals], q: Decimal
) -> Table:
    rows = [
        {"group": label, **configuration.cells, "reference": reference.name, "rho": rho, "q": q}
        | (times := _time_to_target([run for one in own for run in reached[configuration].get(one, ())], q))
        | {"equivalent_work": _equivalent_work(configuration, times["work"])}
        | {"no_reference": sum(reference.values[instance] is None for instance in own)}
        | {"failed": failed_runs(own.values())}
        for rho, reached in by_rho.items()
        for label, members in groups.items()
        for configuration, own in within(members, selection.results)
    ]
    columns = [
        Column("rho", number=""),
        group_column(groups),
        *selection.configuration_columns,
        REFERENCE_COLUMN,
        Column("q", number="", shown="never"),
        *(Column(key, number="") for key in ("runs", "reached", "censored")),
        FAILED_COLUMN,
        Column("cpu_seconds", "CPU s", number=".4g"),
        Column("low", "95% from", number=".4g"),
        Column("high", "95% to", number=".4g"),
        Column("more_than", number=".4g", shown="if filled"),
        Column("work", number=","),
        Column("no_reference", "instances left out", number="", shown="if filled"),
        Column("equivalent_work", number=",", shown="if filled"),
    ]
    notes = [*uneven_notes(next(iter(by_rho.values()))), *reference.notes(zero_too=False)]
    if reference.name == OPTIMUM and any(row["no_reference"] for row in rows):
        notes.append(
            "Instances with no known optimum tend to be the hard ones, so a row that leaves some out is too "
            "optimistic. Try --reference best-known or campaign-best."
        )
    if any(row["cpu_seconds"] is None and row["runs"] for row in rows):
        notes.append(
            "Where too few runs reached the target, the time is only known to be more than that given."
        )
    if any(row["unfinished"] for row in rows):
        notes.append("Runs that are not done count as not reaching the target, unless they already have.")
    if any(row["cpu_seconds"] is not None and row["high"] is None for row in rows):
        notes.append(
            "An interval lacks an end where there are too few runs for it, or too many are censored."
        )
    return Table(f"CPU time to reach rho times {reference} with probability {q}", columns, rows, notes)


def time_profile(selection: Selection, reference: Reference, rho: Decimal, reached: Arrivals) -> Profile:
    subject = f"median CPU time to reach {rho} times {reference}"
    costs, failed, notes = _ratios(selection, _median_times(reached))
    return Profile("time", subject, reference.name, costs, failed, notes + reference.notes(zero_too=False))


def proof_profile(selection: Selection) -> Profile:
    proved = _gathered(selection, selection.rows(_PROOFS))
    return Profile("time", "median CPU time to a proof", None, *_ratios(selection, _median_times(proved)))


def objective_profile(selection: Selection) -> Profile:
    means = {
        configuration: {
            instance: float(row.mean) if row.scheduled == row.done and not row.failed else math.inf
            for instance, row in rows.items()
            if row.done or row.failed
        }
        for configuration, rows in selection.results.items()
    }
    return Profile("objective", "mean objective", None, *_ratios(selection, means))


def profile_table(selection: Selection, profile: Profile, ratios: Sequence[float] = ()) -> Table:
    """The performance profile of Dolan and Moré, at some ratios."""
    keys = {f"within_{ratio:.12g}": ratio for ratio in sorted(ratios or RATIOS[profile.measure])}
    rows = [
        {**configuration.cells, "reference": profile.reference, "instances": len(own)}
        | {key: sum(ratio <= limit for ratio in own) / len(own) for key, limit in keys.items()}
        | {"within_any": sum(map(math.isfinite, own)) / len(own)}
        | {"failed": profile.failed[configuration]}
        for configuration, own in profile.ratios.items()
    ]
    columns = [
        *selection.configuration_columns,
        REFERENCE_COLUMN,
        Column("instances", number=""),
        FAILED_COLUMN,
        *(Column(key, key.removeprefix("within_"), number=".2f") for key in [*keys, "within_any"]),
    ]
    title = f"Share of the instances within each factor of the least {profile.subject}"
    return Table(title, columns, rows, list(profile.notes))


def _gathered(selection: Selection, rows: Iterable[Any]) -> Arrivals:
    gathered: Arrivals = {configuration: {} for configuration in selection.configurations.values()}
    for row in rows:
        runs = gathered[selection.configurations[row.configuration_id]]
        if row.state == "failed":
            arrival = Arrival(False, math.inf, row.work, True)
        else:
            arrival = Arrival(row.reached, row.cpu_seconds, row.work, row.state == "done")
        runs.setdefault(selection.instances[row.instance_id], []).append(arrival)
    return gathered


def _time_to_target(runs: Sequence[Arrival], q: Decimal) -> dict[str, Any]:
    """The least time by which a share q of all runs had arrived. The interval is between order statistics."""
    arrived = sorted(run.seconds for run in runs if run.reached)
    earliest = sorted(run.seconds for run in runs)  # had each censored run arrived just as it was cut off
    rank = math.ceil(Fraction(q) * len(runs))
    low, high = (int(count) for count in binom.ppf([_TAIL, 1 - _TAIL], len(runs) or 1, float(q)))
    seconds = _ranked(arrived, rank)
    return {
        "runs": len(runs),
        "reached": len(arrived),
        "censored": len(runs) - len(arrived),
        "unfinished": sum(not run.reached and not run.ended for run in runs),
        "cpu_seconds": seconds,
        "low": None if seconds is None else _ranked(earliest, low),
        "high": _ranked(arrived, high + 1),
        "more_than": finite(_ranked(earliest, rank)) if seconds is None else None,
        "work": _ranked(sorted(run.work for run in runs if run.reached), rank),
    }


def _equivalent_work(configuration: Configuration, work: int | None) -> int | None:
    if configuration.settings["solver"] != "brucker" or work is None:
        return None
    return work * _NODE_COSTS[configuration.settings.get("guidance", "ub+br")]


def _ranked(ordered: Sequence[float], rank: int) -> float | None:
    return ordered[rank - 1] if 1 <= rank <= len(ordered) else None


def _median_times(reached: Arrivals) -> dict[Configuration, dict[Instance, float]]:
    """Only those that no unfinished run can still change."""
    medians: dict[Configuration, dict[Instance, float]] = {configuration: {} for configuration in reached}
    for configuration, own in reached.items():
        for instance, runs in own.items():
            latest = median_low(run.seconds if run.reached else math.inf for run in runs)
            earliest = median_low(run.seconds if run.reached or not run.ended else math.inf for run in runs)
            if earliest == latest:
                medians[configuration][instance] = max(_SHORTEST_TIME, latest)
    return medians


def _ratios(
    selection: Selection, costs: Mapping[Configuration, Mapping[Instance, float]]
) -> tuple[dict[Configuration, list[float]], dict[Configuration, int], list[str]]:
    configurations, instances, notes = common_ground(selection, costs)
    if not instances:
        return {}, {}, [*notes, "Too little data: on no instance does every configuration have a result."]
    least = {instance: min(costs[one][instance] for one in configurations) for instance in instances}
    if unmet := sum(map(math.isinf, least.values())):
        notes.append(f"On {counted(unmet, 'instance')}, no configuration succeeds, which counts against all.")
    if zero := sum(cost == 0 for cost in least.values()):
        notes.append(
            f"On {counted(zero, 'instance')} the least is zero, and only zero is within a factor of it."
        )
    ratios = {one: [_ratio(costs[one][at], least[at]) for at in instances] for one in configurations}
    return ratios, {one: failed_in(selection, one) for one in configurations}, notes


def _ratio(cost: float, least: float) -> float:
    if math.isinf(cost) or least == 0 < cost:
        return math.inf
    return round(cost / least, 12) if least else 1.0
