"""The slowest files start first, so that no process is left to work alone at the end."""

SLOWEST = [
    "test_real_slurm.py",
    "test_bounds_checked.py",
    "test_faults.py",
    "test_many_nodes.py",
    "test_pool.py",
    "test_answers.py",
]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*SLOWEST, item.path.name].index(item.path.name))
