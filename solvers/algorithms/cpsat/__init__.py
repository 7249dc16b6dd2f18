"""Other projects' solvers, to compare ours with."""
