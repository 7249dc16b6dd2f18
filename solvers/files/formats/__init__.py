"""Files of instances and of schedules."""
