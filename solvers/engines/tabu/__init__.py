"""Tabu search, and the algorithms that are built on it."""
