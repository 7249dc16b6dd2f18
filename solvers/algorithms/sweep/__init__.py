"""Our own search for large job shops."""
