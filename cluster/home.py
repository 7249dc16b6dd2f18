"""The folder where the product keeps what lasts."""

from solvers.files.home import makespan_home

__all__ = ["makespan_home"]
