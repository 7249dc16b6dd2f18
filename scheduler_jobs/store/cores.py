"""A campaign's limit on its cores. It is stored, so every coordinator keeps to it, a running one too."""

from typing import Literal

from sqlalchemy import Engine, text

from scheduler_jobs.store.campaigns import find
from solvers.errors import InputError

MaxCores = int | Literal["all"]

_MOST = 2**31 - 1


def parse_max_cores(given: object) -> MaxCores | None:
    """None leaves the limit as it is."""
    if given is None:
        return None
    if given == "all":
        return "all"
    if (spelt := str(given)).isascii() and spelt.isdigit() and len(spelt) <= 10 and 1 <= int(spelt) <= _MOST:
        return int(spelt)
    raise InputError(f"the most cores must be a whole number of at least 1, or all, not {given!r}")


def require_room(most: MaxCores | None, cores_per_run: int) -> None:
    if isinstance(most, int) and most < cores_per_run:
        raise InputError(f"--max-cores {most} leaves no room for a run of {cores_per_run} cores")


def limit_cores(engine: Engine, name: str, most: MaxCores | None) -> None:
    if most is not None:
        with engine.begin() as connection:
            campaign = find(connection, name)
            require_room(most, campaign.cores_per_run)
            values = {"id": campaign.id, "most": None if most == "all" else most}
            connection.execute(text("UPDATE campaigns SET max_cores = :most WHERE id = :id"), values)
