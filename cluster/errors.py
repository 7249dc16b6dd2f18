"""The error that a user reads when a cluster fails."""

from solvers.errors import Failure


class ClusterError(Failure):
    """A cluster would not start, cannot be reached, or was lost. The message says what to do."""
