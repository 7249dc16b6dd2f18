"""One plain tabu search."""
