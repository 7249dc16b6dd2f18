-- A failed run is the worst outcome. Errors, gaps and times that include one are Infinity, which sorts last
-- and carries through avg(). Objectives are null instead: numeric has no Infinity before PostgreSQL 14.
CREATE OR REPLACE VIEW campaign_summary AS
SELECT c.name AS campaign, i.name AS instance, f.solver, f.name AS configuration,
    n.runs, n.done, n.optimal, n.best,
    CASE WHEN n.failed = 0 THEN n.mean END AS mean, CASE WHEN n.failed = 0 THEN n.worst END AS worst,
    i.best_known_upper AS best_known,
    coalesce(relative_error(n.best, i.best_known_upper), e.failure) AS best_gap,
    coalesce(e.failure, relative_error(n.mean, i.best_known_upper)) AS mean_gap,
    coalesce(e.failure, relative_error(n.worst, i.best_known_upper)) AS worst_gap,
    n.instance_id, n.first_run_id, i.problem_type, n.infeasible, n.unknown, n.failed
FROM campaigns c, LATERAL (
    SELECT instance_id, configuration_id, min(id) AS first_run_id, count(*) AS runs,
        count(*) FILTER (WHERE state = 'done') AS done,
        count(*) FILTER (WHERE state = 'failed') AS failed,
        count(*) FILTER (WHERE state = 'done' AND status = 'optimal') AS optimal,
        count(*) FILTER (WHERE state = 'done' AND status = 'infeasible') AS infeasible,
        count(*) FILTER (WHERE state = 'done' AND status = 'unknown') AS unknown,
        min(objective) FILTER (WHERE state = 'done') AS best,
        trim_scale(avg(objective) FILTER (WHERE state = 'done')) AS mean,
        max(objective) FILTER (WHERE state = 'done') AS worst
    FROM runs WHERE campaign_id = c.id GROUP BY instance_id, configuration_id
) n
JOIN instances i ON i.id = n.instance_id
JOIN configurations f ON f.id = n.configuration_id,
    LATERAL (SELECT CASE WHEN n.failed > 0 AND i.best_known_upper <> 0 THEN float8 'Infinity' END AS failure) e;
COMMENT ON VIEW campaign_summary IS 'An instance and a configuration of a campaign, over the runs that have ended.';
COMMENT ON COLUMN campaign_summary.failed IS 'Failed runs. With any, mean and worst are null and their gaps Infinity.';

-- A proof that a better schedule refutes is not counted. The mean has so many places that equal ones tie.
CREATE OR REPLACE VIEW instance_results AS
SELECT c.name AS campaign, i.instance, f.name AS configuration, count(*) AS runs,
    count(*) FILTER (WHERE r.state = 'done') AS done,
    count(*) FILTER (WHERE d.failed) AS failed,
    count(d.objective) AS scheduled,
    count(*) FILTER (WHERE r.state = 'done' AND r.status = 'infeasible') AS infeasible,
    min(d.objective) AS best,
    CASE WHEN NOT bool_or(d.failed) THEN trim_scale(round(avg(round(d.objective, 24)), 18)) END AS mean,
    CASE WHEN NOT bool_or(d.failed) THEN max(d.objective) END AS worst,
    i.optimum,
    CASE WHEN i.optimum IS NOT NULL THEN count(*) FILTER (WHERE d.objective = i.optimum) END AS found,
    count(*) FILTER (WHERE r.status = 'optimal' AND d.objective = i.optimum) AS proved,
    avg(CASE WHEN d.failed THEN 'Infinity'
        WHEN r.status = 'optimal' AND d.objective = i.optimum THEN r.cpu_seconds END) AS seconds_to_proof,
    avg(CASE WHEN d.failed THEN 100 WHEN d.objective = 0 THEN 0
        ELSE 100 * (d.objective - r.lower_bound)::double precision / d.objective END) AS remaining_gap,
    max(r.cpu_seconds) FILTER (WHERE r.state = 'done') AS longest_seconds,
    i.instance_id
FROM runs r
JOIN campaigns c ON c.id = r.campaign_id
JOIN configurations f ON f.id = r.configuration_id
JOIN instance_facts i USING (instance_id),
    LATERAL (SELECT CASE WHEN r.state = 'done' THEN r.objective END AS objective, r.state = 'failed' AS failed) d
GROUP BY c.name, i.instance_id, i.instance, i.optimum, f.name;
COMMENT ON COLUMN instance_results.failed IS
    'Failed runs. With any, mean and worst are null and seconds_to_proof is Infinity. Each leaves a gap of 100.';

CREATE OR REPLACE VIEW times_to_target AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed, r.state, r.reference, r.reference_value, t.rho,
    e.cpu_seconds IS NULL AS censored,
    CASE WHEN n.state = 'failed' THEN 'Infinity' ELSE coalesce(e.cpu_seconds, n.cpu_seconds) END AS cpu_seconds,
    coalesce(e.work, n.work) AS work,
    r.run_id, r.instance_id
FROM run_errors r JOIN runs n ON n.id = r.run_id
CROSS JOIN (VALUES (1), (1.01), (1.05)) t (rho)
LEFT JOIN LATERAL (
    SELECT cpu_seconds, work FROM improvements
    WHERE run_id = r.run_id AND objective <= t.rho * r.reference_value AND n.state <> 'failed'
    ORDER BY event LIMIT 1
) e ON true
WHERE r.reference_value IS NOT NULL AND (n.state IN ('done', 'failed') OR n.cpu_seconds > 0);
COMMENT ON COLUMN times_to_target.cpu_seconds IS
    'When the run reached rho times the reference; if censored, its whole time. A failed run is censored at Infinity.';

CREATE OR REPLACE VIEW instance_quality AS
SELECT r.campaign, r.instance, r.configuration, v.reference, v.reference_value,
    r.done, r.scheduled, r.best, r.mean, r.worst,
    coalesce(relative_error(r.best, v.reference_value), e.failure) AS best_error,
    coalesce(relative_error(r.mean, v.reference_value), e.failure) AS mean_error,
    coalesce(relative_error(r.worst, v.reference_value), e.failure) AS worst_error,
    CASE WHEN r.best < v.reference_value THEN 'better' WHEN r.best = v.reference_value THEN 'equal'
        WHEN v.reference_value IS NOT NULL AND (r.best IS NOT NULL OR r.failed > 0) THEN 'worse' END AS outcome,
    r.instance_id, r.failed
FROM instance_results r JOIN campaign_references v USING (campaign, instance_id),
    LATERAL (SELECT CASE WHEN r.failed > 0 AND v.reference_value <> 0 THEN float8 'Infinity' END AS failure) e;
COMMENT ON COLUMN instance_quality.failed IS 'Failed runs. Their error is Infinity.';

CREATE OR REPLACE VIEW configuration_quality AS
SELECT q.campaign, q.configuration, q.reference, g.grouped_by, g.instance_group,
    count(q.mean_error) AS instances,
    count(*) FILTER (WHERE q.reference_value IS NULL) AS no_reference,
    count(*) FILTER (WHERE q.reference_value = 0) AS zero_reference,
    avg(CASE WHEN q.failed > 0 THEN 'Infinity' ELSE q.mean_error END) AS mre,
    avg(q.best_error) AS mbre,
    avg(CASE WHEN q.failed > 0 THEN 'Infinity' ELSE q.worst_error END) AS mwre,
    count(*) FILTER (WHERE q.outcome = 'better') AS better,
    count(*) FILTER (WHERE q.outcome = 'equal') AS equal,
    count(*) FILTER (WHERE q.outcome = 'worse') AS worse,
    sum(q.failed)::bigint AS failed
FROM instance_quality q JOIN instance_groups g USING (instance_id) GROUP BY 1, 2, 3, 4, 5;
COMMENT ON COLUMN configuration_quality.failed IS 'Failed runs. With any, mre and mwre are Infinity.';

CREATE OR REPLACE VIEW configuration_optimality AS
SELECT r.campaign, r.configuration, g.grouped_by, g.instance_group,
    count(*) FILTER (WHERE r.done + r.failed > 0) AS instances, sum(r.done) AS done,
    sum(r.found) AS found, sum(r.proved) AS proved,
    count(*) FILTER (WHERE r.proved > 0) AS proved_once,
    count(*) FILTER (WHERE r.proved = r.runs) AS proved_always,
    CASE WHEN sum(r.failed) > 0 THEN 'Infinity'
        ELSE sum(r.seconds_to_proof * r.proved) / nullif(sum(r.proved), 0) END AS seconds_to_proof,
    avg(r.remaining_gap) AS remaining_gap,
    count(*) FILTER (WHERE r.best = r.least) AS best,
    count(*) FILTER (WHERE r.best = r.least AND r.equals = 1 AND r.rivals > 1) AS uniquely_best,
    sum(r.failed)::bigint AS failed
FROM (
    SELECT *, min(best) OVER instance AS least, count(*) FILTER (WHERE done + failed > 0) OVER instance AS rivals,
        count(*) OVER (PARTITION BY campaign, instance_id, best) AS equals
    FROM instance_results WINDOW instance AS (PARTITION BY campaign, instance_id)
) r JOIN instance_groups g USING (instance_id) GROUP BY 1, 2, 3, 4;
COMMENT ON COLUMN configuration_optimality.failed IS 'Failed runs. With any, seconds_to_proof is Infinity.';

CREATE OR REPLACE VIEW pairwise_wins AS
WITH scores AS NOT MATERIALIZED (
    SELECT campaign, configuration, instance_id, failed,
        CASE WHEN failed > 0 THEN ARRAY[failed::numeric / runs, 0, 0]
            ELSE ARRAY[0, 1 - scheduled::numeric / nullif(done, 0), coalesce(mean, 0)] END AS score
    FROM instance_results WHERE done + failed > 0
)
SELECT campaign, a.configuration, b.configuration AS rival,
    count(*) FILTER (WHERE a.score < b.score) AS wins,
    count(*) FILTER (WHERE a.score = b.score) AS ties,
    count(*) FILTER (WHERE a.score > b.score) AS losses,
    sum(a.failed)::bigint AS failed, sum(b.failed)::bigint AS rival_failed
FROM scores a JOIN scores b USING (campaign, instance_id)
WHERE a.configuration <> b.configuration GROUP BY 1, 2, 3;
COMMENT ON VIEW pairwise_wins IS
    'Two configurations of a campaign. On an instance, fewer failed runs win, then more schedules, then the lower mean.';
COMMENT ON COLUMN pairwise_wins.failed IS 'Failed runs of the configuration, on the instances compared.';
COMMENT ON COLUMN pairwise_wins.rival_failed IS 'Failed runs of the rival, on the instances compared.';
