"""OR-Tools CP-SAT, to compare our solvers with."""
