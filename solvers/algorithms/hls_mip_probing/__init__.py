"""The solvers made for earliness/tardiness costs."""
