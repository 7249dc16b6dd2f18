"""Tabu search where operations choose among machines."""
