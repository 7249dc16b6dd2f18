"""The error that a user reads when a cluster fails."""


class ClusterError(RuntimeError):
    """A cluster would not start, cannot be reached, or was lost. The message says what to do."""
