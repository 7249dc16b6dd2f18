"""One small file of each format for other problems than job shops, with what it holds."""

import io
import random
import zipfile

from openpyxl import Workbook

from solvers.files.formats.instances import read_members
from solvers.problems.model import Problem

SHOP = Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])
VARIANTS = {
    "openshop": ("2 2\n3 2\n1 4\n", Problem([[(0, 3), (1, 2)], [(0, 1), (1, 4)]], open_jobs=[0, 1])),
    "setup": (
        "2 2 2\n2 3 1 1 2 2 1\n2 4 2 2 1 1 2\n1 2\n0 1\n3 0\n1 2 0\n1 4 0\n",
        SHOP.replaced(setups=([[0, 0], [1, 1]], [[0, 1], [3, 0]], [1, 2])),
    ),
    "timelag": (
        "2 2\n0 3 1 2\n1 4 0 1\nRES= 0 0 0\nTL=1 2 0 0\n0 0 0 0\n",
        SHOP.replaced(lags=[[(1, 2)], [(0, 0)]]),
    ),
    "beck-refalo": ("2 2\n0 3 1 2 9 1 2\n1 4 0 1 4 3 5\n", SHOP.replaced(due_dates=[(9, 1, 2), (4, 3, 5)])),
    "morton-pentico": (
        "2 2\n0 3 1 2 9 0 1.5\n1 4 0 1 4 2 0.25\n",
        SHOP.replaced(releases=[0, 2], due_dates=[(9, "1.5", "1.5"), (4, "0.25", "0.25")]),
    ),
    "makespan": (
        """{"format": "makespan", "version": 1, "jobs": [
          {"release": 1, "due": 9, "earliness_cost": 0.5, "tardiness_cost": 2, "operations": [
            {"machine": 0, "duration": 3, "family": 0, "min_wait": 1, "max_wait": 2},
            {"machine": 1, "duration": 2, "family": 0}]},
          {"open": true, "due": 4, "earliness_cost": 0, "tardiness_cost": 1.25, "operations": [
            {"machine": 1, "duration": 4, "family": 1},
            {"machine": 0, "duration": 1, "family": 1}]}],
         "setups": {"initial": [1, 2], "times": [[0, 1], [3, 0]]}}""",
        SHOP.replaced(
            open_jobs=[1],
            releases=[1, 0],
            lags=[[(1, 2)], [(0, None)]],
            setups=([[0, 0], [1, 1]], [[0, 1], [3, 0]], [1, 2]),
            due_dates=[(9, "0.5", 2), (4, 0, "1.25")],
        ),
    ),
}
# The job's second visit needs a setup, for which it may not wait.
INFEASIBLE = Problem([[(0, 1), (0, 1)]], lags=[[(0, 0)]], setups=([[0, 0]], [[1]]))


def reader(folder):
    def read(content, format=None, columns=None):
        path = folder / "shop.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_members(path, format, columns)

    return read


TABLE = "Job,Machine,Duration\nGéar,Lathe,3.5\nGéar,Mill,2\nShaft,Mill,4\nShaft,Lathe,1.25\n"
NAMED = Problem(
    [[(0, 350), (1, 200)], [(1, 400), (0, 125)]],
    time_places=2,
    job_names=["Géar", "Shaft"],
    machine_names=["Lathe", "Mill"],
)


def mutations(content, count):
    rng = random.Random(0)
    for _ in range(count):
        mutated = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(mutated))
            letters = rng.choices(b' \n\t\0\xff-.019#"{}[]:,;xe', k=rng.randint(0, 2))
            mutated[at : at + rng.randint(0, 4)] = letters
        yield bytes(mutated)


def book(*sheets, names=()):
    workbook, content = Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for number, rows in enumerate(sheets):
        sheet = workbook.create_sheet(names[number] if names else f"S{number + 1}")
        for row in rows:
            sheet.append(row)
    workbook.save(content)
    return content.getvalue()


def repacked(book, change, part="sheet1.xml"):
    """A workbook whose first sheet's XML, or another `part`, has gone through `change`."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(part) else old.read(name))
    return content.getvalue()
