"""What an imported campaign would run that is not makespan's own."""

import shlex

from sqlalchemy import Engine, text

from solvers.running.registry import solver_names

# A solver's name alone can lead to a file or a package on this machine.
_FOREIGN = """
    SELECT DISTINCT f.name FROM configurations f JOIN campaigns c ON c.id = f.campaign_id
    WHERE c.name = :name AND c.imported_at IS NOT NULL
        AND (jsonb_typeof(f.plugin) <> 'null' OR NOT ARRAY[f.solver, f.requested_solver] <@ :built_in)
    ORDER BY 1
"""
_NAMES_SHOWN = 5


def code_warning(engine: Engine, name: str) -> str | None:
    """None unless the campaign was imported, and has solvers that are not built in."""
    with engine.connect() as connection:
        found = connection.scalars(text(_FOREIGN), {"name": name, "built_in": solver_names()}).all()
    if not found:
        return None
    names = ", ".join(map(repr, found[:_NAMES_SHOWN])) + (" and more" if found[_NAMES_SHOWN:] else "")
    literal = "'" + name.replace("'", "''") + "'"
    query = (
        "SELECT name, solver, plugin FROM configurations "
        f"WHERE campaign_id = (SELECT id FROM campaigns WHERE name = {literal})"
    )
    argument = shlex.quote(query) if set(name) & set('"$`\\!') else f'"{query}"'
    return (
        f"The imported campaign {name!r} carries code, in {names}. "
        "`resume`, `submit` and `rerun` run that code with your rights, so use them only if you trust the "
        f"file's author.\nTo read it: makespan sql --format json {argument}"
    )
