"""The disjunctive graph of a schedule, and ways to build, compare and combine schedules."""
