"""A solver that fails on demand, for tests with real actors. The product knows nothing of it."""

import os
from pathlib import Path


def environment():
    """Variables under which every Python process, and so every actor, has the solver `faulty`."""
    folders = [str(Path(__file__).parent / "site"), os.environ.get("PYTHONPATH")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, folders))}
