"""Ray: start or join a cluster, the solver actor, and the pool of actors."""
