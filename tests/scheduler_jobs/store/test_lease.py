import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.store.lease import Lease, LeaseLost
from tests.scheduler_jobs.harness import query, scalar, submit, wait_for

STATES = "SELECT s.state, r.state FROM campaign_status s JOIN run_results r USING (campaign)"


def test_a_campaign_reads_as_interrupted_as_soon_as_its_holders_session_ends(database, url):
    submit(database, runs=1)
    assert query(url, STATES) == [("queued", "queued")]
    lease = Lease(database.engine, "c")
    query(url, "UPDATE runs SET state = 'running'")
    assert query(url, STATES) == [("running", "running")]
    query(url, "UPDATE campaigns SET lease_until = now() + interval '1 day'")
    lease.disconnect()
    wait_for(lambda: query(url, STATES) == [("interrupted", "queued")])


def test_a_holder_that_froze_within_a_transaction_is_put_out_and_its_writes_refused(database, url):
    submit(database, runs=1)
    old = Lease(database.engine, "c")
    query(url, "UPDATE campaigns SET lease_until = now()")
    with pytest.raises(DBAPIError), old.transaction() as (connection, _):
        connection.execute(text("UPDATE runs SET objective = 1"))
        new = Lease(database.engine, "c")
    with pytest.raises(LeaseLost), old.transaction():
        pass
    with new.transaction() as (connection, _):
        new.release(connection)
    new.disconnect()
    assert scalar(url, "SELECT objective FROM runs") is None
