"""Our own population of tabu searches."""
