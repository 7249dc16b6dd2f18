"""The folder where the product keeps what lasts: instances, the embedded database, the token and logs."""

import os
from pathlib import Path

import platformdirs


def makespan_home() -> Path:
    named = os.environ.get("MAKESPAN_HOME") or platformdirs.user_data_dir("makespan")
    return Path(named).expanduser().absolute()
