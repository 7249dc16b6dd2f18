"""Tabu search on the graph of a schedule."""
