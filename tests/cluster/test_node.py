import subprocess
import sys

import pytest

from cluster.errors import ClusterError
from cluster.nodes.node import Node
from cluster.nodes.settings import Token

# In place of the keeper, and so of Ray.
FAILS_THEN_STARTS = """
import pathlib, sys
count = pathlib.Path(sys.argv[1])
count.write_text(count.read_text() + ".")
if count.read_text() == ".":
    sys.exit(sys.argv[2])
pathlib.Path("ray_current_cluster").write_text("127.0.0.1:1234")
sys.stdin.read()
"""


@pytest.mark.parametrize("slow", [True, False])
def test_a_node_is_started_again_only_if_ray_found_it_too_slow(slow, tmp_path, monkeypatch):
    (count := tmp_path / "count").touch()
    error = "Exception: The current node timed out during startup." if slow else "ValueError: no"
    stand_in, popen = [sys.executable, "-c", FAILS_THEN_STARTS, count, error], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: popen(stand_in, **options))
    monkeypatch.setattr("cluster.nodes.node._short_folder", lambda: tmp_path / f"node{count.read_text()}")
    for name in ("node", "node."):
        (tmp_path / name).mkdir()
    if slow:
        Node([], Token("secret", "here"), cores=1).kill()
    else:
        with pytest.raises(ClusterError, match="ValueError: no"):
            Node([], Token("secret", "here"), cores=1)
    assert count.read_text() == (".." if slow else ".")
