"""The problem model, and the checker of schedules."""
