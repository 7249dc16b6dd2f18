"""Slow and obvious code to test the solvers against. It ships with the contract suite."""

from solvers.running.suite.reference import brute_force, random_problem, random_solution

__all__ = ["brute_force", "random_problem", "random_solution"]
