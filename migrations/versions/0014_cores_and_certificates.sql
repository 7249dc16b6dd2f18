ALTER TABLE campaigns
    ADD COLUMN cores_per_run integer NOT NULL DEFAULT 1 CHECK (cores_per_run BETWEEN 1 AND 256),
    ADD COLUMN certificates boolean NOT NULL DEFAULT false;

CREATE OR REPLACE VIEW campaign_status AS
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
    h.holder AS coordinator, c.submitted_at, c.cores_per_run, c.certificates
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
COMMENT ON COLUMN campaign_status.cores_per_run IS
    'Each has the whole of the limits. A run''s cpu_seconds and work are those of all its cores together.';
COMMENT ON COLUMN campaign_status.certificates IS 'Whether each run ends by writing and checking a proof of its bound.';

CREATE TABLE certificates (
    run_id bigint PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    lower_bound numeric,
    refusal text,
    data bytea NOT NULL,
    CHECK ((lower_bound IS NULL) <> (refusal IS NULL))
);
ALTER TABLE certificates ALTER COLUMN data SET STORAGE EXTERNAL;
COMMENT ON TABLE certificates IS 'The proof of a run''s lower bound, as gzip, with the verdict of the checker.';

CREATE VIEW run_certificates AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed, r.status, r.objective, r.lower_bound,
    k.lower_bound IS NOT NULL AS verified, k.lower_bound AS verified_bound,
    coalesce(k.lower_bound = r.objective, false) AS verified_optimal,
    k.refusal, octet_length(k.data) AS bytes, r.run_id, r.instance_id
FROM run_results r JOIN certificates k USING (run_id) WHERE r.state = 'done';
COMMENT ON VIEW run_certificates IS 'A run that is done and has a certificate. `makespan certificate` writes it out.';
COMMENT ON COLUMN run_certificates.verified IS 'Whether the checker accepted it, on the node where the run ended.';
COMMENT ON COLUMN run_certificates.verified_bound IS 'What it proves. That can be less than the run''s lower_bound.';
COMMENT ON COLUMN run_certificates.verified_optimal IS 'Whether it proves the run''s schedule optimal.';
COMMENT ON COLUMN run_certificates.refusal IS 'Why the checker refused it, if it did.';
