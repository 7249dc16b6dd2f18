"""Instances and schedules as files: formats, the catalogue and Gantt charts."""
