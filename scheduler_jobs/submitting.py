"""From a user's request to a stored campaign, for the command and for Python alike."""

import functools
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Engine

from cluster.home import makespan_home
from scheduler_jobs.database.connection import URL_VARIABLE, Database, open_database
from scheduler_jobs.experiments import campaign_file
from scheduler_jobs.specification.campaign import Campaign, specify
from scheduler_jobs.specification.stored import Stored
from scheduler_jobs.store.cores import limit_cores, parse_max_cores, require_room
from scheduler_jobs.store.designs import with_stored_design
from scheduler_jobs.store.forecast import forecast
from scheduler_jobs.store.imported import code_warning
from scheduler_jobs.store.stored import read_campaign
from scheduler_jobs.store.submission import Receipt, store
from solvers.errors import InputError


def warn_of_code(engine: Engine, name: str) -> None:
    if warning := code_warning(engine, name):
        logging.getLogger("makespan").warning("%s", warning)


@contextmanager
def submitted(
    file: Path | None,
    flags: Mapping[str, Any],
    assignments: Sequence[str] = (),
    dry_run: bool = False,
    announce: Callable[[Engine, str], None] = warn_of_code,
    max_cores: object = None,
) -> Iterator[tuple[Database | None, Receipt]]:
    """Stores the campaign, and gives the database to run it in.

    A dry run takes the same steps and undoes them, so it fails where a real one would. It gives no database,
    and makes none. `announce` hears of each campaign whose stored code may be about to run.
    """
    most = parse_max_cores(max_cores)
    with ExitStack() as stack:
        database = functools.cache(lambda: stack.enter_context(open_database()))

        announce_once = functools.cache(lambda name: announce(database().engine, name))

        def lookup(name: str, required: bool) -> Stored | None:
            if _has_database():
                announce_once(name)  # checking its solvers against new instances runs their code
                return read_campaign(database().engine, name, required)
            if required:
                raise InputError(f"unknown campaign {name!r}. There are no campaigns yet.")
            return None

        campaign = specify(file and campaign_file(file), flags, assignments, lookup)
        require_room(most, campaign.cores_per_run)
        if dry_run and not _has_database() and campaign.start is None:
            new = {one.name: len(campaign.instances) * campaign.runs for one in campaign.configurations}
            yield None, Receipt(campaign, campaign.run_count, new)
            return
        engine = database().engine
        if not dry_run:
            announce_once(campaign.name)
        receipt = store(engine, with_stored_design(engine, campaign), dry_run)
        if not dry_run:
            limit_cores(engine, receipt.campaign.name, most)
        yield None if dry_run else database(), receipt


def describe(receipt: Receipt) -> list[str]:
    """The runs and their cost, and then how many are new and how many go on, unless all start afresh."""
    campaign, added = receipt.campaign, receipt.added
    factors = (
        _count(len(campaign.instances), "instance"),
        _count(len(campaign.configurations), "configuration"),
        _count(campaign.runs, "seed"),
    )
    shape = " x ".join(factors) if receipt.runs == campaign.run_count else f"some of {' x '.join(factors)}"
    width = f" of {campaign.cores_per_run} cores" * (campaign.cores_per_run > 1)
    whole = _cost(campaign, receipt.runs, receipt.spared_seconds)
    lines = [f"{campaign.name}: {_count(receipt.runs, 'run')}{width} ({shape}), {whole}"]
    if added < receipt.runs:
        timed = added and campaign.limits.time_limit is not None
        cost = f", {_cost(campaign, added, receipt.spared_seconds)}" if timed else ""
        lines.append(f"{receipt.runs - added:,} of them were submitted before; {added:,} are new{cost}.")
    if campaign.continues is not None and added:
        line = f"{receipt.continued:,} go on from where they ended in {campaign.continues!r}."
        if afresh := added - receipt.continued:
            line += f" {afresh:,} start from nothing, since there they failed, never began or do not exist."
        lines.append(line)
    for one in receipt.replaced:
        plugin = one.configuration.plugin
        code = f" ({plugin.digest[:12]})" if plugin and plugin.digest else ""
        lines.append(
            f"{one.configuration.name!r} takes the new code{code}. It starts again from nothing: "
            f"{_count(one.runs, 'run')}, of which {one.done:,} had a result."
        )
    if campaign.replaces and not receipt.replaced:
        lines.append("Nothing is replaced: no submitted configuration is stored with other code.")
    return lines


def preview(receipt: Receipt) -> str:
    """What a dry run prints. Where the campaign grows, each configuration has its number of new runs."""
    grows = receipt.added < receipt.runs
    listed = (f"  {name}: {new:,} new" if grows else f"  {name}" for name, new in receipt.new.items())
    lines, campaign = [*describe(receipt), *listed], receipt.campaign
    if any(receipt.new.values()):
        problems = [instance.problem for instance in campaign.instances]
        limits = campaign.limits.of_all(campaign.cores_per_run)
        lines.append(str(forecast(problems, campaign.configurations, limits, receipt.new)))
        lines += [
            "Certificates come on top: 1 to 2 MB for each CPU second of a proof."
        ] * campaign.certificates
    return "\n".join(lines)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _has_database() -> bool:
    return bool(os.environ.get(URL_VARIABLE, "").strip()) or (makespan_home() / "postgres").exists()


def _cost(campaign: Campaign, runs: int, spared_seconds: float) -> str:
    if campaign.limits.time_limit is None:
        return "CPU hours unknown under a work limit alone"
    hours = max(0.0, runs * campaign.cores_per_run * campaign.limits.time_limit - spared_seconds) / 3600
    figure = f"{hours:.2g}" if 0.0001 <= hours < 0.1 else f"{hours:.2f}".rstrip("0").rstrip(".")
    return f"at most {figure} CPU hours"
