"""Users' own solvers: classes, functions that yield schedules, and executables."""
