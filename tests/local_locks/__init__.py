"""Makes Python processes keep their file locks to their own host name, as Lustre can."""

import os
from pathlib import Path

from tests import faulty


def environment():
    """The processes know the solver `faulty` too."""
    paths = [str(Path(__file__).with_name("site")), faulty.environment()["PYTHONPATH"]]
    return faulty.environment() | {"PYTHONPATH": os.pathsep.join(paths)}
