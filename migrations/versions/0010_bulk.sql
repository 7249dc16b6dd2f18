ALTER TABLE campaigns ADD COLUMN max_cores integer CHECK (max_cores > 0);
COMMENT ON COLUMN campaigns.max_cores IS 'The most cores that the campaign uses at once. Null for all.';

-- Bytes are smaller than arrays, and cost the server nothing for each operation. Older rows keep their arrays.
ALTER TABLE packed_solutions
    ADD COLUMN packed_starts bytea,
    ADD COLUMN packed_machines bytea,
    ALTER packed_starts SET STORAGE EXTERNAL,
    ALTER packed_machines SET STORAGE EXTERNAL,
    DROP CONSTRAINT packed_solutions_check,
    ADD CONSTRAINT packed_solutions_check CHECK (num_nonnulls(starts_16, starts_32, starts_64, packed_starts) = 1);
COMMENT ON TABLE packed_solutions IS 'A schedule, as bytes or as an array. Read it through solutions.';

-- The first byte is the width of the little-endian integers that follow, or else 0. Then come a modulus, in four
-- bytes, and the steps from each number to the next: a byte 255 for each 255 in a step, and a byte for the rest.
CREATE FUNCTION unpacked(packed bytea) RETURNS bigint[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    bytes bytea := packed || ''::bytea;  -- fetches a long value once, and not for each byte
    last integer := octet_length(packed) - 1;
    width integer := get_byte(bytes, 0);
    modulus bigint;
BEGIN
    IF width = 0 THEN
        modulus := get_byte(bytes, 1) | (get_byte(bytes, 2) << 8) | (get_byte(bytes, 3) << 16)
            | (get_byte(bytes, 4) << 24);
        RETURN ARRAY(
            SELECT total % modulus FROM (
                SELECT step, sum(step) OVER (ROWS UNBOUNDED PRECEDING) AS total
                FROM (SELECT get_byte(bytes, generate_series(5, last)) AS step) steps
            ) sums WHERE step < 255
        );
    END IF;
    RETURN ARRAY(
        SELECT get_byte(bytes, place)::bigint
            | CASE WHEN width < 2 THEN 0 ELSE get_byte(bytes, place + 1) << 8 END
            | CASE WHEN width < 4 THEN 0 ELSE
                (get_byte(bytes, place + 2) << 16) | (get_byte(bytes, place + 3)::bigint << 24) END
            | CASE WHEN width < 8 THEN 0 ELSE
                (get_byte(bytes, place + 4)::bigint << 32) | (get_byte(bytes, place + 5)::bigint << 40)
                | (get_byte(bytes, place + 6)::bigint << 48) | (get_byte(bytes, place + 7)::bigint << 56) END
        FROM (SELECT generate_series(1, last, width) AS place) places
    );
END $$;
COMMENT ON FUNCTION unpacked IS 'The numbers in a packed column of packed_solutions.';

CREATE OR REPLACE VIEW solutions AS
SELECT id, instance_id, objective,
    coalesce(unpacked(packed_starts), starts_16::bigint[], starts_32::bigint[], starts_64) AS starts,
    unpacked(packed_machines)::integer[] AS machines
FROM packed_solutions;
COMMENT ON COLUMN solutions.machines IS 'The machine of each operation, where the problem has alternatives.';

-- Without these, deleting one schedule would read every row that might refer to it.
CREATE INDEX runs_solution ON runs (solution_id) WHERE solution_id IS NOT NULL;
CREATE INDEX attempts_solution ON attempts (solution_id) WHERE solution_id IS NOT NULL;
CREATE INDEX improvements_solution ON improvements (solution_id) WHERE solution_id IS NOT NULL;
CREATE INDEX pool_changes_solution ON pool_changes (solution_id);
CREATE INDEX drawn_solutions_solution ON drawn_solutions (solution_id);
