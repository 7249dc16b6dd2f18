"""Lazy clause generation on the disjunctive graph of any problem."""
