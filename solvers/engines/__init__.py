"""Machinery that solvers share, with no solver in it."""
