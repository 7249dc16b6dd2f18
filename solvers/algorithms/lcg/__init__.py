"""Our own prover, by lazy clause generation."""
