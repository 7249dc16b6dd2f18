"""I-JAR may never meet an optimum, and a proof can take years, so each search of a diagnostic is capped."""

from typing import NamedTuple


class Limits(NamedTuple):
    moves: int = 10**8  # of one run of I-JAR
    nodes: int = 10**7  # of one tree search


DEFAULT_LIMITS = Limits()


class CensoredError(Exception):
    """A search reached its limit, so its instance has no measurement."""
