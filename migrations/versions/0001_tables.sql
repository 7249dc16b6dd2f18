-- Objectives and bounds are numeric, so that they can be exact decimals.

CREATE TABLE campaigns (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL UNIQUE,
    time_limit double precision,
    work_limit bigint,
    target numeric,
    checkpoint_interval double precision NOT NULL,
    hang_timeout double precision NOT NULL,
    submitted_at timestamptz NOT NULL DEFAULT now(),
    queue_version integer NOT NULL DEFAULT 0,
    cancel_requested boolean NOT NULL DEFAULT false,
    fence integer NOT NULL DEFAULT 0,
    batches bigint NOT NULL DEFAULT 0,
    holder text,
    stopping boolean NOT NULL DEFAULT false,
    pool_opened boolean NOT NULL DEFAULT false,
    dashboard_url text,
    lease_until timestamptz,
    CHECK (time_limit IS NOT NULL OR work_limit IS NOT NULL)
);
COMMENT ON TABLE campaigns IS 'A campaign: the limits of its runs, and the lease of its coordinator.';
COMMENT ON COLUMN campaigns.time_limit IS 'CPU seconds of search for each run.';
COMMENT ON COLUMN campaigns.target IS 'A run ends when its objective is this or less.';
COMMENT ON COLUMN campaigns.checkpoint_interval IS 'Seconds between the checkpoints of a run.';
COMMENT ON COLUMN campaigns.hang_timeout IS 'Seconds of silence after which a solver counts as hung.';
COMMENT ON COLUMN campaigns.queue_version IS 'Rises when a command queues runs, so that the coordinator looks.';
COMMENT ON COLUMN campaigns.fence IS 'Rises with each coordinator. Only the one with this number may write.';
COMMENT ON COLUMN campaigns.batches IS 'Writes by this coordinator, so that a repeated one is not applied twice.';
COMMENT ON COLUMN campaigns.stopping IS 'Whether this coordinator is winding down, and so takes up no new runs.';
COMMENT ON COLUMN campaigns.pool_opened IS 'Whether this coordinator got as far as joining its cluster.';

CREATE TABLE instances (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    digest text NOT NULL,
    jobs integer NOT NULL,
    machines integer NOT NULL,
    operations integer NOT NULL,
    problem jsonb NOT NULL,
    best_known_lower numeric,
    best_known_upper numeric,
    bounds_source text,
    UNIQUE (name, digest)
);
COMMENT ON TABLE instances IS 'A problem under a name. Two campaigns may use one name for different problems.';
COMMENT ON COLUMN instances.digest IS 'SHA-256 of the problem, whatever its name and file format.';
COMMENT ON COLUMN instances.problem IS 'Under "jobs", the [machine, duration] pairs of each job.';
COMMENT ON COLUMN instances.best_known_upper IS 'The best published objective, found by the content.';

CREATE TABLE configurations (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id integer NOT NULL REFERENCES campaigns ON DELETE CASCADE,
    name text NOT NULL,
    solver text NOT NULL,
    parameters jsonb NOT NULL,
    requested_solver text NOT NULL,
    requested_parameters jsonb NOT NULL,
    UNIQUE (campaign_id, name)
);
COMMENT ON TABLE configurations IS 'A solver with its parameters, in one campaign.';
COMMENT ON COLUMN configurations.solver IS 'The solver that runs. Never "auto".';
COMMENT ON COLUMN configurations.parameters IS 'All parameters, defaults included.';
COMMENT ON COLUMN configurations.requested_solver IS 'The solver as submitted, which may be "auto".';
COMMENT ON COLUMN configurations.requested_parameters IS 'The parameters that the submission set.';

-- The narrowest array is smaller than a compressed wide one, and many times quicker to write.
CREATE TABLE packed_solutions (
    id uuid PRIMARY KEY,
    instance_id integer NOT NULL REFERENCES instances,
    objective numeric NOT NULL,
    starts_16 smallint[],
    starts_32 integer[],
    starts_64 bigint[],
    CHECK (num_nonnulls(starts_16, starts_32, starts_64) = 1)
);
ALTER TABLE packed_solutions ALTER starts_16 SET STORAGE EXTERNAL, ALTER starts_32 SET STORAGE EXTERNAL;
COMMENT ON TABLE packed_solutions IS 'A schedule, in the narrowest integers that hold it. Read it through solutions.';

CREATE TABLE runs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id integer NOT NULL REFERENCES campaigns ON DELETE CASCADE,
    instance_id integer NOT NULL REFERENCES instances,
    configuration_id integer NOT NULL REFERENCES configurations ON DELETE CASCADE,
    seed bigint NOT NULL,
    state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled')),
    status text CHECK (status IN ('optimal', 'feasible', 'infeasible', 'unknown')),
    objective numeric,
    lower_bound numeric,
    solution_id uuid REFERENCES packed_solutions,
    cpu_seconds double precision NOT NULL DEFAULT 0,
    work bigint NOT NULL DEFAULT 0,
    attempts integer NOT NULL DEFAULT 0,
    failures integer NOT NULL DEFAULT 0,
    error text,
    UNIQUE (campaign_id, instance_id, configuration_id, seed)
) WITH (fillfactor = 85);
CREATE INDEX runs_queue ON runs (campaign_id, seed, id) WHERE state = 'queued';
COMMENT ON TABLE runs IS 'An instance, a configuration and a seed. Read it through run_results.';
COMMENT ON COLUMN runs.state IS 'As last written. run_results corrects it when the coordinator has died.';
COMMENT ON COLUMN runs.failures IS 'Failed attempts since the last checkpoint that showed progress.';

CREATE TABLE environments (
    id uuid PRIMARY KEY,
    host text NOT NULL,
    cpu text NOT NULL,
    versions jsonb NOT NULL
);
COMMENT ON TABLE environments IS 'A machine that ran attempts, and the versions of its software.';

CREATE TABLE attempts (
    run_id bigint NOT NULL REFERENCES runs ON DELETE CASCADE,
    number integer NOT NULL,
    environment_id uuid REFERENCES environments,
    started_at timestamptz NOT NULL,
    last_seen_at timestamptz NOT NULL,
    outcome text,
    error text,
    start_work bigint NOT NULL,
    start_cpu_seconds double precision NOT NULL,
    work bigint NOT NULL,
    cpu_seconds double precision NOT NULL,
    objective numeric,
    solution_id uuid REFERENCES packed_solutions,
    PRIMARY KEY (run_id, number)
) WITH (fillfactor = 85);
COMMENT ON TABLE attempts IS 'A stretch of a run on one core. Once it has an outcome, it never changes.';

CREATE TABLE checkpoints (
    run_id bigint PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    events bigint NOT NULL,
    snapshots bigint NOT NULL,
    work bigint NOT NULL,
    cpu_seconds double precision NOT NULL,
    status text NOT NULL,
    objective numeric,
    lower_bound numeric NOT NULL,
    solution_id uuid REFERENCES packed_solutions,
    data bytea NOT NULL
);
ALTER TABLE checkpoints ALTER data SET STORAGE EXTERNAL;  -- it is compressed already
COMMENT ON TABLE checkpoints IS 'The last saved state of an unfinished run, with its totals at that point.';
COMMENT ON COLUMN checkpoints.events IS 'Events from this number on are dropped when the run is restored.';

CREATE TABLE improvements (
    run_id bigint NOT NULL REFERENCES runs ON DELETE CASCADE,
    event bigint NOT NULL,
    work bigint NOT NULL,
    cpu_seconds double precision NOT NULL,
    solution_id uuid REFERENCES packed_solutions,
    objective numeric,
    lower_bound numeric NOT NULL,
    component text NOT NULL,
    PRIMARY KEY (run_id, event)
);
COMMENT ON TABLE improvements IS 'A fall of the objective or a rise of the bound. Read it through run_progress.';
COMMENT ON COLUMN improvements.event IS 'Counts from 0 over improvements, pool changes and measurements.';
COMMENT ON COLUMN improvements.solution_id IS 'Null for a schedule that was beaten before it was reported.';

CREATE TABLE pool_changes (
    run_id bigint NOT NULL REFERENCES runs ON DELETE CASCADE,
    snapshot bigint NOT NULL,
    event bigint NOT NULL,
    work bigint NOT NULL,
    cpu_seconds double precision NOT NULL,
    solution_id uuid NOT NULL REFERENCES packed_solutions,
    slot integer NOT NULL,
    objective numeric NOT NULL,
    component text NOT NULL,
    PRIMARY KEY (run_id, snapshot)
);
COMMENT ON TABLE pool_changes IS 'A solution entered a slot of an elite pool, in place of whatever was there.';
COMMENT ON COLUMN pool_changes.snapshot IS 'Counts the pool changes of a run from 1.';

CREATE TABLE measurements (
    run_id bigint NOT NULL REFERENCES runs ON DELETE CASCADE,
    event bigint NOT NULL,
    work bigint NOT NULL,
    cpu_seconds double precision NOT NULL,
    value double precision NOT NULL,
    name text NOT NULL,
    component text NOT NULL,
    PRIMARY KEY (run_id, event)
);
COMMENT ON TABLE measurements IS 'A figure of the algorithm''s own. Read it through run_measurements.';
