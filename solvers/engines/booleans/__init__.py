"""Conflict-directed search on a Boolean for each disjunct, for every type of problem."""
