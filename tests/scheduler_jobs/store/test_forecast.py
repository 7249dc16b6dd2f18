import re

from tests.scheduler_jobs.harness import run_inline, scalar, submit

STORED = """
    SELECT (SELECT sum(pg_column_size(s) + 80) FROM packed_solutions s)
        + (SELECT sum(pg_column_size(e) + 80) FROM pool_changes e)
        + (SELECT sum(pg_column_size(e) + 40) FROM improvements e)
"""


def forecast(makespan, *flags):
    code, output, said = makespan("submit", "--dry-run", "--name=c", *flags)
    assert code == 0, said
    sizes = re.findall(r"([\d.,]+) ([kMGT])B", output)
    return [float(figure.replace(",", "")) * 1000 ** ("kMGT".index(unit) + 1) for figure, unit in sizes]


def test_a_dry_run_forecasts_the_growth_of_the_database_by_its_new_runs(makespan):
    hour = ["--instances=ta41", "--time-limit=1h"]
    one, checkpoints = forecast(makespan, *hour, "--runs=1")
    assert 2e6 < one < 20e6 and 2e6 < checkpoints < 6e6
    assert forecast(makespan, *hour, "--runs=1000") == [1000 * one, checkpoints]
    assert forecast(makespan, *hour, "--runs=1", "--solver=tabu")[0] < one / 50
    assert forecast(makespan, *hour, "--runs=1", "--solver=hea")[0] > 5 * one


def test_the_forecast_is_near_what_is_stored_and_leaves_out_earlier_runs(database, url, makespan):
    flags = ["--instances=ta01", "--solver=memetic", "--work-limit=300000"]
    expected = forecast(makespan, *flags, "--runs=1")[0]
    submit(database, solvers=["memetic"], runs=1, work_limit=300_000)
    run_inline(database)
    assert expected / 3 < scalar(url, STORED) < expected * 3
    assert forecast(makespan, *flags, "--runs=2")[0] == expected
    assert forecast(makespan, *flags, "--runs=1") == []
