"""Finds the one run that a command is about."""

from sqlalchemy import Connection, text

from scheduler_jobs.store.campaigns import Record
from solvers.errors import InputError, unknown_name


def find_run(connection: Connection, name: str, wanted: dict[str, str | int | None]) -> Record:
    """`wanted` has an instance, a configuration and a seed. Whatever is None must be the only one."""
    chosen: dict[str, object] = {"campaign": name}

    def matching() -> str:
        return "FROM run_results WHERE " + " AND ".join(f"{key} = :{key}" for key in chosen)

    for key, value in wanted.items():
        stored = connection.scalars(text(f"SELECT DISTINCT {key} {matching()} ORDER BY 1"), chosen).all()
        if not stored:
            raise InputError(f"campaign {name!r} has no runs")
        choices = f"{stored[0]} to {stored[-1]}" if key == "seed" else ", ".join(map(repr, stored[:10]))
        if value is None and len(stored) > 1:
            more = " and more" if key != "seed" and len(stored) > 10 else ""
            raise InputError(f"choose one with --{key}: there are {choices}{more}")
        if value is not None and value not in stored:
            if key == "seed":
                raise InputError(f"there is no run with the seed {value}. The seeds are {choices}.")
            raise unknown_name(key, str(value), stored)
        chosen[key] = stored[0] if value is None else value
    columns = "run_id, instance, configuration, seed, state, error"
    return connection.execute(text(f"SELECT {columns} {matching()}"), chosen).one()
