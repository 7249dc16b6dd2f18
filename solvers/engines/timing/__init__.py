"""Optimal start times for earliness/tardiness costs, once the orders are given."""
