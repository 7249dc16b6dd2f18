"""Searches in child processes."""
