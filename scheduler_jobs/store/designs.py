"""Keeps a campaign to the design that it was stored with, when a shipped experiment has another by now."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sqlalchemy import Engine, text

from scheduler_jobs.specification.campaign import Campaign
from solvers.files.catalogue.loading import warn

_STORED = """
    SELECT name, requested_parameters FROM configurations
    WHERE campaign_id = (SELECT id FROM campaigns WHERE name = :name)
"""


def with_stored_design(engine: Engine, campaign: Campaign) -> Campaign:
    """The command that began a campaign then carries on with it, and does not add a second design to it."""
    if not campaign.earlier:
        return campaign
    with engine.connect() as connection:
        stored = _requests(connection.execute(text(_STORED), {"name": campaign.continues or campaign.name}))
    earlier, current = _requests(campaign.earlier), _requests(campaign.configurations)
    if not stored & (earlier - current) or stored & (current - earlier):
        return campaign
    warn(
        campaign.name,
        "it was stored with an earlier design of this experiment, and keeps that. "
        "For the paper's design, submit it under another --name.",
    )
    return replace(campaign, configurations=campaign.earlier)


def _requests(configurations: Iterable[Any]) -> set[tuple[str, str]]:
    return {(one.name, repr(sorted(one.requested_parameters.items()))) for one in configurations}
