"""Our own search for job shops with due dates."""
