"""The constraint engine: a trail, time windows, and the propagators of precedences and machines."""
