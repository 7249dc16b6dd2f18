"""The portfolio behind `auto`."""
