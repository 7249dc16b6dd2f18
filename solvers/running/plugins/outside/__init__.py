"""Solvers that search in processes of their own: functions and executables."""
