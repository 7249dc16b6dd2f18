"""Repeats a stored run, and says whether it matches."""
