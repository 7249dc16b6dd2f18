"""Finds a solver by name, drives its run, and tests it against the contract."""
