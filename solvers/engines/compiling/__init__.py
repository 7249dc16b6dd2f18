"""What all jitted code shares: compilation, its cache, and the random generator."""
