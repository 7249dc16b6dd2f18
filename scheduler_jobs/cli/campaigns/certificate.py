"""`makespan certificate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scheduler_jobs.cli.campaigns.commands import Name
from scheduler_jobs.cli.output import say
from solvers.errors import InputError


def certificate(
    name: Name,
    output: Annotated[Path, Option(metavar="FILE", help="Where to write it. FILE.gz is packed.")],
    instance: Annotated[str | None, Option(metavar="I", help="Needed if there are several.")] = None,
    configuration: Annotated[str | None, Option(metavar="C", help="Likewise.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Likewise.")] = None,
) -> None:
    """Write out the stored proof of a run's lower bound, for `check --certificate`."""
    import gzip
    import io

    from scheduler_jobs.cli.solving.result_file import require_writable, write_whole
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.store.campaigns import find
    from scheduler_jobs.store.certificates import read_certificate
    from scheduler_jobs.store.choosing import find_run

    require_writable(output, tables=True)
    with open_database() as database, database.engine.connect() as connection:
        wanted = find(connection, name).certificates
        run = find_run(connection, name, {"instance": instance, "configuration": configuration, "seed": seed})
        data = read_certificate(connection, run.run_id)
    label = f"{run.instance}, {run.configuration}, seed {run.seed}"
    if data is None:
        cause = (
            f"its state is {run.state}" if wanted and run.state != "done" else "it ran without --certificates"
        )
        raise InputError(f"{label} has no certificate: {cause}")
    with gzip.open(io.BytesIO(data)) as text:
        write_whole(output, data if output.suffix == ".gz" else text)
    say(f"Wrote the certificate of {label} to {output}.")
