"""Install the package in a clean environment, and run a campaign and its report there as an ordinary user.

Usage: .venv/bin/python scripts/installed.py [--git]

It installs a wheel built from the checkout or, with --git, the last commit by a git+file:// URL. For speed,
the declared dependencies, and only those, are hard links to the files of this interpreter's environment.
"""

import importlib.metadata
import importlib.util
import json
import os
import pwd
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
PROBE = """
import importlib.util, os, pathlib, sys
assert os.geteuid() != 0 and not importlib.util.find_spec("pytest") and not importlib.util.find_spec("tests")
for name in ("solvers", "cluster", "scheduler_jobs"):
    folder = pathlib.Path(importlib.util.find_spec(name).origin).parent
    assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists(), folder
    assert not any(os.access(path, os.W_OK) for path in (folder, folder.parent, folder / "__init__.py"))
import makespan
assert makespan.Problem and (folder.parent / "makespan-stubs/__init__.pyi").exists()
"""


def link(source: str | Path, target: str | Path) -> None:
    Path(target).parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(os.path.realpath(source), target)
    except FileExistsError:
        pass
    except OSError:  # another file system, or another owner
        shutil.copy2(source, target)


def dependencies() -> list[importlib.metadata.Distribution]:
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    waiting, found, seen = [(line, "") for line in declared], {}, set()
    while waiting:
        line, asked_extra = waiting.pop()
        requirement = Requirement(line)
        if requirement.marker is None or requirement.marker.evaluate({"extra": asked_extra}):
            distribution = importlib.metadata.distribution(requirement.name)
            found[name := distribution.name] = distribution
            for extra in {"", *requirement.extras}:
                if (name, extra) not in seen:
                    seen.add((name, extra))
                    waiting += [(further, extra) for further in distribution.requires or ()]
    return list(found.values())


def link_dependencies(site: Path) -> None:
    ours = sysconfig.get_path("purelib")
    for distribution in dependencies():
        for file in map(str, distribution.files or ()):
            compiled = [importlib.util.cache_from_source(file)] if file.endswith(".py") else []
            for name in [file, *compiled]:
                if not name.startswith("..") and os.path.isfile(source := os.path.join(ours, name)):
                    link(source, site / name)


def ordinary_user() -> dict[str, Any]:
    """The arguments of `subprocess.run` that make it one."""
    if os.geteuid() != 0:
        return {}
    account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


def interpreter(folder: Path, environment: dict[str, str]) -> Path:
    """This Python, or a copy if it lies where an ordinary user cannot go, such as in root's home."""
    python, base = Path(sys.executable).resolve(), Path(sys.base_prefix).resolve()
    if os.geteuid() != 0 or all(parent.stat().st_mode & 1 for parent in python.parents):
        return python
    unneeded = shutil.ignore_patterns("site-packages", "test", "include", "share", "*.a", "*.opt-?.pyc")
    shutil.copytree(base, folder / "python", symlinks=True, ignore=unneeded, copy_function=link)
    environment["LD_LIBRARY_PATH"] = str(folder / "python/lib")
    return folder / "python" / python.relative_to(base)


def install(folder: Path, environment: dict[str, str], from_git: bool) -> Path:
    """Gives the new environment's folder of programs."""
    venv = folder / "venv"
    subprocess.run([interpreter(folder, environment), "-m", "venv", "--without-pip", venv], check=True)
    (site,) = venv.glob("lib/*/site-packages")
    link_dependencies(site)
    if from_git:
        arguments = [f"git+{ROOT.as_uri()}"]
    else:
        subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        arguments = ["--no-index", *map(str, folder.glob("*.whl"))]
    subprocess.run([*PIP, "--python", venv / "bin/python", "install", *arguments], check=True, cwd=folder)
    # A linked file shares its permissions with its other names, so only what is ours alone is changed.
    for parent, _, names in os.walk(site):
        os.chmod(parent, 0o555)
        for path in (os.path.join(parent, name) for name in names):
            if (status := os.stat(path)).st_nlink == 1:
                os.chmod(path, status.st_mode & ~0o222)
    return venv / "bin"


def use(programs: Path, home: Path, environment: dict[str, str]) -> None:
    user = ordinary_user()
    shutil.copytree(ROOT / "docs/examples", home, ignore=shutil.ignore_patterns("__pycache__"))
    with (home / "own.toml").open("a") as campaign:
        campaign.write('\n[[solvers]]\nsolver = "tabu"\n')
    if user:
        os.chown(home, user["user"], user["group"])

    def run(program: str, *arguments: str) -> str:
        print(f"$ {program} {arguments[0]}", flush=True)
        options = {"cwd": home, "env": environment | {"HOME": str(home)}, "timeout": 900, **user}
        return subprocess.check_output([programs / program, *arguments], text=True, **options)

    run("python", "-c", PROBE)
    try:
        print(run("makespan", "submit", "own.toml", "--runs", "1"))
        query = "SELECT solver FROM run_results WHERE state = 'done' AND objective >= best_known"
        done = sorted(row["solver"] for row in json.loads(run("makespan", "sql", query, "--format", "json")))
        if done != ["climber", "climber", "sampling", "shuffle", "tabu"]:
            sys.exit(f"Only these runs have a result: {done}")
        run("makespan", "report", "own", "--output", "report")
    finally:
        run("makespan", "db", "stop")
    page = (home / "report/index.html").read_text(encoding="utf-8")
    if missing := [word for word in ["<svg", "ta01", *done] if word not in page]:
        sys.exit(f"The report lacks {missing}")
    run("makespan", "solvers", "test", "own.toml:shuffle", "--param", "tries=3")


def main() -> None:
    if sys.argv[1:] not in ([], ["--git"]):
        sys.exit(__doc__)
    os.umask(0o022)
    folder = Path(tempfile.mkdtemp(prefix="installed-"))
    try:
        folder.chmod(0o755)
        environment = {"PATH": os.defpath, "LANG": "C.UTF-8"}
        use(install(folder, environment, "--git" in sys.argv), folder / "home", environment)
    except subprocess.CalledProcessError as error:
        sys.exit(f"{error.output or ''}{error}")
    finally:
        for parent, _, _ in os.walk(folder):
            os.chmod(parent, 0o700)
        shutil.rmtree(folder)
    print("The installed package works.")


if __name__ == "__main__":
    main()
