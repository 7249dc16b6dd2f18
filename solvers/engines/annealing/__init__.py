"""Annealing on a soft makespan, which counts every long path."""
