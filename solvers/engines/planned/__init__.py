"""Tabu search with release dates, downtime, fixed operations and jobs that wait, on any machines."""
