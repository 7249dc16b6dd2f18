"""Complete searches on the constraint engine."""
