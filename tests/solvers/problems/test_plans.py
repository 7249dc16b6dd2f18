"""Alternative machines, downtime, fixed operations and jobs that wait, in the model and the checker."""

import json

import pytest

from makespan import InputError, InvalidSchedule, Problem, check, solution_of
from solvers.contract import checkpoint
from solvers.problems.schedule import ScheduledOperation, check_rows, schedule_rows
from solvers.problems.summary import problem_type

PLAIN = [[(0, 3), (1, 2)], [(1, 4), (0, 1)]]
FLEXIBLE = Problem([[[(2, 5), (0, 3)], (1, 2)], [[(1, 4)], [(0, 1), (2, 1)]]])


def faults(problem, starts, machines=None):
    with pytest.raises(InvalidSchedule) as error:
        check(problem, starts, machines=machines)
    return error.value.violations


def test_a_flexible_shop_keeps_its_quickest_machines_beside_all_of_them():
    assert FLEXIBLE.jobs == Problem(PLAIN).jobs and FLEXIBLE.digest != Problem(PLAIN).digest
    assert FLEXIBLE.alternatives[0][0] == ((0, 3), (2, 5))
    assert (FLEXIBLE.machine_count, FLEXIBLE.horizon, problem_type(FLEXIBLE)) == (3, 12, "flexible job shop")


def test_what_constrains_nothing_leaves_the_digest_as_it_was():
    same = Problem([[[step] for step in job] for job in PLAIN], downtime=[(0, 2, 2)], after=[[], []])
    assert same.to_data() == {"jobs": [[[0, 3], [1, 2]], [[1, 4], [0, 1]]]} and not same.features


def test_every_feature_survives_json_and_replacement():
    problem = FLEXIBLE.replaced(downtime=[(2, 4, 9), (2, 1, 5)], fixed=[(1, 0, 0)], after=[[1], []])
    assert problem.downtime == ((2, 1, 9),) and len(problem.features) == 4
    assert Problem.from_data(json.loads(json.dumps(problem.to_data()))) == problem == problem.replaced()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": [[[]]]}, "job 0, operation 0: expected whole numbers"),
        ({"jobs": [[[(0, 1), (0, 2)]]]}, "machine 0 has two durations, 1 and 2"),
        ({"jobs": [[[(0, 1), (1, -2)]]]}, "the duration -2 is negative"),
        ({"downtime": [(2, 0, 1)]}, "the machines are 0 to 1"),
        ({"downtime": [(0, 5, 1)]}, "ends at 1, before it starts at 5"),
        ({"fixed": [(0, 2, 1)]}, "no such operation"),
        ({"fixed": [(0, 1, 4), (0, 1, 5)]}, "fixed at both 4 and 5"),
        ({"after": [[1], [0]]}, "circle: job 0 waits for job 1 waits for job 0"),
        ({"after": [[2], []]}, "job 0 waits for job 2, but the jobs are 0 to 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"jobs": PLAIN} | arguments)


def test_durations_and_overlaps_follow_the_chosen_machines():
    assert check(FLEXIBLE, [0, 5, 0, 5], machines=[2, 1, 1, 2]) == 7
    assert "before the job's previous operation ends at 5" in faults(FLEXIBLE, [0, 4, 0, 4], [2, 1, 1, 0])[0]
    assert faults(FLEXIBLE, [0, 5, 0, 4], [2, 1, 1, 2])[0].startswith("machine 2: job 0 operation 0 (0 to 5)")
    assert faults(FLEXIBLE, [0, 5, 0, 5], [1, 1, 1, 2]) == [
        "job 0 operation 0 is on machine 1, but needs machine 0 or machine 2"
    ]
    assert "each needs its machine" in faults(FLEXIBLE, [0, 5, 0, 5])[0]


def test_rows_and_checkpoints_carry_the_chosen_machines():
    solution = solution_of(FLEXIBLE, [0, 5, 0, 5], [2, 1, 1, 2])
    rows = schedule_rows(FLEXIBLE, solution.starts.tolist(), solution.machines)
    assert rows[0] == (0, 0, 2, 0, 5) and check_rows(FLEXIBLE, reversed(rows)) == 7
    with pytest.raises(InvalidSchedule, match="its duration is 3"):
        check_rows(FLEXIBLE, [ScheduledOperation(0, 0, 0, 0, 5), *rows[1:]])
    restored = checkpoint.decode(checkpoint.encode({"best": solution}))["best"]
    assert restored.numbers() == [0, 5, 0, 5, 2, 1, 1, 2]


def test_an_operation_may_touch_downtime_but_not_enter_it():
    problem = Problem(PLAIN, downtime=[(0, 3, 4), (0, 5, 9)])
    assert check(problem, [0, 4, 0, 4]) == 6
    assert faults(problem, [1, 4, 0, 6]) == [
        "machine 0: job 0 operation 0 (1 to 4) overlaps the downtime from 3 to 4",
        "machine 0: job 1 operation 1 (6 to 7) overlaps the downtime from 5 to 9",
    ]


def test_fixed_operations_and_waiting_jobs():
    problem = Problem(PLAIN, fixed=[(1, 0, 5)], after=[[], [0]])
    assert check(problem, [0, 3, 5, 9]) == 10
    assert faults(problem, [0, 4, 0, 4]) == [
        "job 1 operation 0 starts at 0, but is fixed at 5",
        "job 1 starts at 0, but waits for job 0, which ends at 6",
    ]
