CREATE TABLE legs (
    run_id bigint NOT NULL REFERENCES runs ON DELETE CASCADE,
    number integer NOT NULL,
    clock bytea,
    ended_by text,
    campaign text,
    time_limit double precision,
    work_limit bigint,
    target numeric,
    events bigint,
    snapshots bigint,
    work bigint,
    cpu_seconds double precision,
    status text,
    objective numeric,
    lower_bound numeric,
    solution_id uuid REFERENCES packed_solutions,
    PRIMARY KEY (run_id, number)
);
CREATE INDEX legs_solution ON legs (solution_id) WHERE solution_id IS NOT NULL;
COMMENT ON TABLE legs IS 'A stretch of a run under one solver state and one limit. The next starts from the best '
    'schedule, the bound and the pool at its end. A run''s last leg has a row only for its clock.';
COMMENT ON COLUMN legs.clock IS 'What the clock told the solver, if it looked. `makespan rerun` plays it back.';
COMMENT ON COLUMN legs.ended_by IS 'Null for a run''s last leg, like all the columns that follow.';
COMMENT ON COLUMN legs.events IS 'The run''s totals at the end of the leg, from here to solution_id.';

CREATE VIEW run_legs AS
SELECT r.campaign, r.instance, r.solver, r.configuration, r.seed,
    l.number AS leg, l.ended_by, l.campaign AS ran_in, l.time_limit, l.work_limit,
    l.cpu_seconds, l.work, l.objective, l.lower_bound, l.solution_id, r.run_id, r.instance_id
FROM run_results r JOIN legs l USING (run_id) WHERE l.ended_by IS NOT NULL;
COMMENT ON VIEW run_legs IS 'A point at which a run went on from its best schedule, bound and pool.';
COMMENT ON COLUMN run_legs.ended_by IS 'continued, or bad checkpoint.';
COMMENT ON COLUMN run_legs.ran_in IS 'The name that the campaign had, in which the run came this far.';
