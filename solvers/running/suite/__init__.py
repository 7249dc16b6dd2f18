"""The contract suite: what `makespan solvers test` and the project's own tests ask of a solver."""
