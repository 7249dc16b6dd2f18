"""The solver actor, and the pool that keeps one on each core."""
