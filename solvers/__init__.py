"""Job-shop problems and their solvers."""
