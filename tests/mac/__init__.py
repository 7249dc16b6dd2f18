"""Takes away from Python processes what a Mac lacks."""

import os
from pathlib import Path


def environment():
    paths = [str(Path(__file__).with_name("site")), os.environ.get("PYTHONPATH")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
