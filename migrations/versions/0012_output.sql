ALTER TABLE attempts ADD output text;

CREATE OR REPLACE VIEW run_attempts AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed, a.number AS attempt,
    coalesce(a.outcome, CASE WHEN r.state = 'running' THEN 'running' ELSE 'interrupted' END) AS outcome,
    a.error, a.started_at, a.last_seen_at, a.start_work, a.work, a.start_cpu_seconds, a.cpu_seconds,
    a.objective, a.solution_id, e.host, e.cpu, e.versions, r.run_id, r.instance_id, a.output
FROM run_results r
JOIN attempts a USING (run_id)
LEFT JOIN environments e ON e.id = a.environment_id;
COMMENT ON COLUMN run_attempts.error IS 'Its first line is the cause. Any others are the solver''s traceback.';
COMMENT ON COLUMN run_attempts.output IS
    'What a user''s solver printed, once the attempt has ended: the first 4 KiB and the last 12 KiB.';
