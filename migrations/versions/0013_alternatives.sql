COMMENT ON COLUMN instances.problem IS 'Under "jobs", the [machine, duration] pairs of each job. Where the problem has them: '
    '"alternatives", for each job and operation all its pairs, of which "jobs" has the quickest; '
    '"open_jobs", a list of jobs; "releases", a date for each job; '
    '"lags", for each job the [least, most] wait between each two operations; '
    '"setups", [the families of each job''s operations, times from family to family, initial times]; '
    '"due_dates", for each job [date, earliness cost, tardiness cost], with the costs as text; '
    '"downtime", a list of [machine, start, end]; "fixed", a list of [job, operation, start]; '
    '"after", for each job those that it waits for; "job_names" and "machine_names"; '
    '"time_places", which puts its times in units of 10^-time_places; "clock", [their unit, their origin]. All count from 0.';
COMMENT ON COLUMN instances.problem_type IS
    'job shop, flexible job shop, open shop, setup times, time lags, no-wait, earliness/tardiness or mixed.';
COMMENT ON COLUMN run_results.problem_type IS
    'job shop, flexible job shop, open shop, setup times, time lags, no-wait, earliness/tardiness or mixed.';

-- The arrays unnest side by side, since taking one element of a stored array unpacks it all.
CREATE OR REPLACE VIEW solution_operations AS
SELECT s.id AS solution_id, o.job, o.operation, c.machine,
    o.start_time * p.unit AS start_time, (o.start_time + c.duration) * p.unit AS end_time,
    p.job_names ->> o.job AS job_name, p.machine_names ->> c.machine AS machine_name
FROM solutions s JOIN instances i ON i.id = s.instance_id, LATERAL (
    SELECT ('1e-' || coalesce(i.problem ->> 'time_places', '0'))::numeric AS unit,
        i.problem -> 'job_names' AS job_names, i.problem -> 'machine_names' AS machine_names
    OFFSET 0  -- unpacks the problem once, not for each operation
) p, LATERAL (
    SELECT unnest(array_agg(job.number - 1 ORDER BY job.number, step.number))::integer AS job,
        unnest(array_agg(step.number - 1 ORDER BY job.number, step.number))::integer AS operation,
        unnest(array_agg(step.given ORDER BY job.number, step.number)) AS given,  -- a pair, or a list of them
        unnest(s.starts) AS start_time,
        unnest(s.machines) AS chosen
    FROM jsonb_array_elements(coalesce(i.problem -> 'alternatives', i.problem -> 'jobs'))
            WITH ORDINALITY job (route, number),
        jsonb_array_elements(job.route) WITH ORDINALITY step (given, number)
) o, LATERAL (
    SELECT coalesce(o.chosen::text, o.given ->> 0)::integer AS machine,
        CASE WHEN o.chosen IS NULL THEN o.given ->> 1
            ELSE (SELECT pair ->> 1 FROM jsonb_array_elements(o.given) pair WHERE (pair ->> 0)::integer = o.chosen)
        END::bigint AS duration
) c;
COMMENT ON COLUMN solution_operations.machine IS 'Where the operation has alternatives, the one that was chosen.';
