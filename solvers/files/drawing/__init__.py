"""Draws schedules."""

from solvers.files.drawing.files import gantt_file, require_gantt_suffix

__all__ = ["gantt_file", "require_gantt_suffix"]
