"""What holds for every test."""

import os

# A stray call must fail, and not start Ray with its defaults, which reach beyond this machine.
os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"

# These start first, so that no process is left to work alone at the end.
SLOWEST = [
    "test_real_slurm.py",
    "test_bounds_checked.py",
    "test_faults.py",
    "test_many_nodes.py",
    "test_pool.py",
    "test_answers.py",
    "test_plans.py",
    "test_release.py",
]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*SLOWEST, item.path.name].index(item.path.name))
