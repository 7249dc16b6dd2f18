-- A coordinator's session holds the advisory lock (campaign, fence). The lock shows a killed coordinator
-- at once, and the lease shows one that is frozen or cut off.
CREATE VIEW coordinators AS
SELECT c.id AS campaign_id, c.name AS campaign, c.holder, c.fence, c.lease_until
FROM campaigns c
WHERE c.lease_until > statement_timestamp() AND (c.id::oid, c.fence::oid) IN (
    SELECT classid, objid FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 2
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
);
COMMENT ON VIEW coordinators IS 'A campaign that a live coordinator holds.';

-- The joins are outer ones so that the planner drops those that a query does not use.
CREATE VIEW run_results AS
SELECT c.name AS campaign, i.name AS instance, f.solver, f.name AS configuration, r.seed,
    CASE WHEN r.state = 'running' AND r.campaign_id NOT IN (SELECT campaign_id FROM coordinators)
        THEN 'queued' ELSE r.state END AS state,
    r.status, r.objective, r.lower_bound, r.cpu_seconds, r.work, r.attempts,
    (100 * (r.objective - i.best_known_upper) / nullif(i.best_known_upper, 0))::double precision AS gap,
    i.best_known_upper AS best_known, i.best_known_lower, i.bounds_source, r.error, f.parameters,
    r.solution_id, r.id AS run_id, r.instance_id
FROM runs r
JOIN campaigns c ON c.id = r.campaign_id
LEFT JOIN instances i ON i.id = r.instance_id
LEFT JOIN configurations f ON f.id = r.configuration_id;
COMMENT ON VIEW run_results IS 'A run. Its figures are final once its state is done.';
COMMENT ON COLUMN run_results.solver IS 'The solver that runs: for auto, the one that it stood for.';
COMMENT ON COLUMN run_results.state IS 'queued, running, done, failed or cancelled.';
COMMENT ON COLUMN run_results.status IS 'optimal, feasible, infeasible or unknown. Null before the run starts.';
COMMENT ON COLUMN run_results.lower_bound IS 'What this run proved. Never a published bound.';
COMMENT ON COLUMN run_results.cpu_seconds IS 'CPU time of the search, without compiling or queueing.';
COMMENT ON COLUMN run_results.work IS 'A deterministic count, in the solver''s own unit.';
COMMENT ON COLUMN run_results.gap IS '100 * (objective - best_known) / best_known.';
COMMENT ON COLUMN run_results.best_known IS 'The best published objective.';
COMMENT ON COLUMN run_results.best_known_lower IS 'The best published lower bound.';
COMMENT ON COLUMN run_results.bounds_source IS 'Where best_known and best_known_lower come from.';
COMMENT ON COLUMN run_results.error IS 'Why the run failed. run_attempts has the causes of earlier attempts.';
COMMENT ON COLUMN run_results.instance_id IS 'Across campaigns, group by this: a name may be used twice.';

CREATE VIEW run_progress AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed,
    e.cpu_seconds, e.objective, e.lower_bound, e.solution_id, e.work, e.component, e.event,
    r.run_id, r.instance_id
FROM run_results r JOIN improvements e USING (run_id);
COMMENT ON VIEW run_progress IS 'An improvement of a run''s objective or bound. Order by event.';
COMMENT ON COLUMN run_progress.component IS 'The part of the algorithm that made the improvement.';
COMMENT ON COLUMN run_progress.solution_id IS 'Null for a bound, and for a schedule beaten before it was reported.';

CREATE VIEW elite_changes AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed,
    e.snapshot, e.cpu_seconds, e.objective, e.solution_id, e.slot, e.work, e.component, e.event,
    r.run_id, r.instance_id
FROM run_results r JOIN pool_changes e USING (run_id);
COMMENT ON VIEW elite_changes IS 'A solution entering an elite pool.';

-- A member belongs to the snapshots from its entry up to the next change of its slot. The subquery is
-- lateral so that a filter on runs spares the work on all other runs.
CREATE VIEW elite_snapshots AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed,
    e.snapshot, e.cpu_seconds, e.objective, e.solution_id, e.slot, e.work, r.run_id, r.instance_id
FROM run_results r, LATERAL (
    SELECT moment.*, member.objective, member.solution_id, member.slot
    FROM (
        SELECT snapshot, slot, objective, solution_id,
            lead(snapshot, 1, 9223372036854775807) OVER (PARTITION BY slot ORDER BY snapshot) AS replaced
        FROM pool_changes WHERE run_id = r.run_id
    ) member, LATERAL (
        SELECT snapshot, cpu_seconds, work FROM pool_changes
        WHERE run_id = r.run_id AND snapshot >= member.snapshot AND snapshot < member.replaced
        OFFSET 0  -- keeps this a range scan for each member
    ) moment
) e;
COMMENT ON VIEW elite_snapshots IS 'A member of an elite pool, each time a solution entered that pool.';
COMMENT ON COLUMN elite_snapshots.snapshot IS 'The pool after this many changes.';
COMMENT ON COLUMN elite_snapshots.cpu_seconds IS 'The time of the snapshot, not of the member''s entry.';

CREATE VIEW run_measurements AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed,
    e.cpu_seconds, e.name, e.value, e.work, e.component, e.event, r.run_id, r.instance_id
FROM run_results r JOIN measurements e USING (run_id);
COMMENT ON VIEW run_measurements IS 'A figure that a solver recorded, such as a phase or a learned weight.';

CREATE VIEW run_attempts AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed, a.number AS attempt,
    coalesce(a.outcome, CASE WHEN r.state = 'running' THEN 'running' ELSE 'interrupted' END) AS outcome,
    a.error, a.started_at, a.last_seen_at, a.start_work, a.work, a.start_cpu_seconds, a.cpu_seconds,
    a.objective, a.solution_id, e.host, e.cpu, e.versions, r.run_id, r.instance_id
FROM run_results r
JOIN attempts a USING (run_id)
LEFT JOIN environments e ON e.id = a.environment_id;
COMMENT ON VIEW run_attempts IS 'A stretch of a run on one core: where it ran, how far it came, how it ended.';
COMMENT ON COLUMN run_attempts.start_work IS 'The work in the checkpoint that it began from, or 0.';

CREATE VIEW solutions AS
SELECT id, instance_id, objective, coalesce(starts_16::bigint[], starts_32::bigint[], starts_64) AS starts
FROM packed_solutions;
COMMENT ON VIEW solutions IS 'A distinct schedule of an instance. Each has passed the checker.';
COMMENT ON COLUMN solutions.id IS 'A hash of the instance and the schedule: the same in every database.';
COMMENT ON COLUMN solutions.starts IS 'The start of each operation, job by job in file order.';

-- The arrays unnest side by side, since taking one element of a stored array unpacks it all.
CREATE VIEW solution_operations AS
SELECT s.id AS solution_id, o.job, o.operation, o.machine,
    o.start_time, o.start_time + o.duration AS end_time
FROM solutions s JOIN instances i ON i.id = s.instance_id, LATERAL (
    SELECT unnest(array_agg(job.number - 1 ORDER BY job.number, step.number))::integer AS job,
        unnest(array_agg(step.number - 1 ORDER BY job.number, step.number))::integer AS operation,
        unnest(array_agg(step.pair ->> 0 ORDER BY job.number, step.number))::integer AS machine,
        unnest(array_agg(step.pair ->> 1 ORDER BY job.number, step.number))::bigint AS duration,
        unnest(s.starts) AS start_time
    FROM jsonb_array_elements(i.problem -> 'jobs') WITH ORDINALITY job (route, number),
        jsonb_array_elements(job.route) WITH ORDINALITY step (pair, number)
) o;
COMMENT ON VIEW solution_operations IS 'An operation of a stored schedule. Jobs and operations count from 0.';

CREATE VIEW run_schedules AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed,
    o.job, o.operation, o.machine, o.start_time, o.end_time, r.run_id, r.instance_id
FROM run_results r JOIN solution_operations o USING (solution_id);
COMMENT ON VIEW run_schedules IS 'An operation of a run''s best schedule.';

CREATE VIEW campaign_status AS
SELECT c.name AS campaign,
    CASE
        WHEN n.unfinished > 0 AND h.holder IS NOT NULL THEN 'running'
        WHEN n.unfinished > 0 AND c.fence = 0 THEN 'queued'
        WHEN n.unfinished > 0 THEN 'interrupted'
        WHEN n.cancelled > 0 THEN 'cancelled'
        WHEN n.failed > 0 THEN 'failed'
        ELSE 'done'
    END AS state,
    n.runs,
    CASE WHEN h.holder IS NULL THEN n.unfinished ELSE n.unfinished - n.running END AS queued,
    CASE WHEN h.holder IS NULL THEN 0 ELSE n.running END AS running,
    n.done, n.failed, n.cancelled, n.cpu_seconds, c.time_limit, c.work_limit, c.target,
    h.holder AS coordinator, c.submitted_at
FROM campaigns c
LEFT JOIN coordinators h ON h.campaign_id = c.id, LATERAL (
    SELECT count(*) AS runs,
        count(*) FILTER (WHERE state IN ('queued', 'running')) AS unfinished,
        count(*) FILTER (WHERE state = 'running') AS running,
        count(*) FILTER (WHERE state = 'done') AS done,
        count(*) FILTER (WHERE state = 'failed') AS failed,
        count(*) FILTER (WHERE state = 'cancelled') AS cancelled,
        coalesce(sum(cpu_seconds), 0) AS cpu_seconds
    FROM runs WHERE campaign_id = c.id
) n;
COMMENT ON VIEW campaign_status IS 'A campaign, with its runs counted by state.';
COMMENT ON COLUMN campaign_status.state IS 'queued, running, interrupted, done, failed or cancelled.';

CREATE VIEW campaign_summary AS
SELECT c.name AS campaign, i.name AS instance, f.solver, f.name AS configuration,
    n.runs, n.done, n.optimal, n.best, n.mean, n.worst, i.best_known_upper AS best_known,
    (100 * (n.best - i.best_known_upper) / nullif(i.best_known_upper, 0))::double precision AS best_gap,
    (100 * (n.mean - i.best_known_upper) / nullif(i.best_known_upper, 0))::double precision AS mean_gap,
    (100 * (n.worst - i.best_known_upper) / nullif(i.best_known_upper, 0))::double precision AS worst_gap,
    n.instance_id, n.first_run_id
FROM campaigns c, LATERAL (
    SELECT instance_id, configuration_id, min(id) AS first_run_id, count(*) AS runs,
        count(*) FILTER (WHERE state = 'done') AS done,
        count(*) FILTER (WHERE state = 'done' AND status = 'optimal') AS optimal,
        min(objective) FILTER (WHERE state = 'done') AS best,
        trim_scale(avg(objective) FILTER (WHERE state = 'done')) AS mean,
        max(objective) FILTER (WHERE state = 'done') AS worst
    FROM runs WHERE campaign_id = c.id GROUP BY instance_id, configuration_id
) n
JOIN instances i ON i.id = n.instance_id
JOIN configurations f ON f.id = n.configuration_id;
COMMENT ON VIEW campaign_summary IS 'An instance and a configuration of a campaign, over the runs that are done.';
COMMENT ON COLUMN campaign_summary.first_run_id IS 'Order by this for the order of submission.';
