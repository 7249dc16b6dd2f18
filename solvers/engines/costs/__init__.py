"""What the solvers for earliness/tardiness costs share."""
