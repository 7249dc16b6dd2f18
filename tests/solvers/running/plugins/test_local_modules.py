"""The modules beside a solver's file."""

import dataclasses
import json
import shutil
import sys

import pytest

from solvers import Failure, InputError, Problem, solve
from solvers.contract.limits import Limits
from solvers.running.plugins.plugin import Plugin
from solvers.running.registry import find_solver
from solvers.running.run import Run, RunSpec

SHOP = Problem([[(0, 3)]])
MAIN = """
import importlib
import numpy as np
import helper
from makespan import Solver, solution_of

BASE = 1000

def start():
    import moves.late
    from . import near
    return helper.wait() + moves.late.WAIT + near.WAIT + importlib.import_module(f"kinds.{'a'}").WAIT

def function(problem):
    yield [start()]

class Mine(Solver):
    def advance(self):
        self.ledger.offer(solution_of(self.problem, [start()]))
        self.ledger.finish()
    def save(self): return {}
    def restore(self, state): pass
"""


def project(folder, wait, **others):
    files = {
        "mine.py": MAIN,
        "helper.py": f"import mine\ndef wait():\n    return mine.BASE * {wait}",
        "moves/__init__.py": "",
        "moves/late.py": "from .deep import WAIT",
        "moves/deep.py": f"WAIT = 100 * {wait}",
        "near.py": f"WAIT = 10 * {wait}",
        "kinds/a.py": f"WAIT = {wait}",
        "unused.py": "raise SystemExit",
        "numpy.py": "raise SystemExit",
    }
    for name, text in (files | others).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "mine.py"


def stored(reference):
    return Plugin.from_data(json.loads(json.dumps(dataclasses.asdict(find_solver(reference)))))


@pytest.mark.parametrize("name", ["Mine", pytest.param("function", marks=pytest.mark.slow)])
def test_two_versions_with_the_same_names_never_mix_in_one_process(tmp_path, monkeypatch, name):
    monkeypatch.setenv("PYTHONPATH", str(project(tmp_path / "other", 9).parent))
    (tmp_path / "other/numpy.py").unlink()
    monkeypatch.syspath_prepend(tmp_path / "other")
    plugins = [stored(f"{project(tmp_path / 'own', wait)}:{name}") for wait in (1, 2)]
    shutil.rmtree(tmp_path / "own")
    assert plugins[0].files == [
        "mine.py", "helper.py", "kinds/a.py", "moves/__init__.py", "moves/deep.py", "moves/late.py",
        "near.py",
    ]  # fmt: skip
    assert plugins[0].digest != plugins[1].digest
    runs = [Run(RunSpec(SHOP, plugin, {}, 1, Limits(None, 1))) for plugin in plugins]
    assert [run.advance(60).best.objective for run in reversed(runs)] == [2225, 1114]
    for run in runs:
        run.close()
    assert not {"helper", "moves", "kinds", "mine"} & sys.modules.keys()


def test_the_digest_is_of_the_code_alone_and_covers_modules_on_the_path(tmp_path, monkeypatch):
    first = stored(f"{project(tmp_path / 'a', 1)}:Mine")
    assert stored(f"{project(tmp_path / 'b', 1, **{'unused.py': ''})}:Mine") == first
    (tmp_path / "lib").mkdir()
    (tmp_path / "b/helper.py").rename(tmp_path / "lib/helper.py")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "lib"))
    assert stored(f"{tmp_path}/b/mine.py:Mine") == first


def test_a_file_in_a_package_imports_it_by_name(tmp_path):
    path = project(tmp_path / "lab", 1, **{"__init__.py": "", "near.py": "from lab.kinds.a import WAIT"})
    assert solve(SHOP, f"{path}:Mine").objective == 1105


def test_an_error_in_a_module_is_placed_there(tmp_path):
    path = project(tmp_path, 1, **{"near.py": "\nWAIT = 1 / 0"})
    with pytest.raises(Failure, match=r"ZeroDivisionError.*\(near.py, line 2\)") as raised:
        solve(SHOP, f"{path}:Mine")
    files = [line.split('"')[1] for line in raised.value.trace.splitlines() if line.startswith("  File")]
    assert files == ["mine.py", "mine.py", "near.py"] and "WAIT = 1 / 0" in raised.value.trace
    finders = len(sys.meta_path)
    with pytest.raises(InputError, match=r"SyntaxError.*helper.py"):
        solve(SHOP, f"{project(tmp_path, 1, **{'helper.py': 'def f(:'})}:Mine")
    assert len(sys.meta_path) == finders
