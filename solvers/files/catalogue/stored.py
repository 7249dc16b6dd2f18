"""The instances that a user has imported or fetched: a file each, in our own JSON, under MAKESPAN_HOME."""

import os
from pathlib import Path

from solvers.errors import InputError
from solvers.files.formats import native
from solvers.files.formats.instances import read_members
from solvers.files.home import makespan_home
from solvers.problems.model import Problem

SUFFIX = ".json"


def folder() -> Path:
    return makespan_home() / "instances"


def stored_names() -> dict[str, str]:
    """By their lower case, since case does not count."""
    try:
        files = sorted(os.listdir(folder()))
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return {}
    names = (file.removesuffix(SUFFIX) for file in files if file.endswith(SUFFIX) and file[0] != ".")
    return {name.lower(): name for name in names}


def path_of(name: str) -> Path:
    return folder() / f"{name}{SUFFIX}"


def stored_problem(name: str) -> Problem:
    try:
        return read_members(path_of(name), native.NAME)[0].problem
    except InputError as error:
        raise InputError(f"{error}. Import or fetch {name} again, with --replace") from None
