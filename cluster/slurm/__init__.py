"""Slurm: the script of a job, the queue, and a Ray cluster on the nodes of a job."""

import sys

MAKESPAN = (sys.executable, "-P", "-m", "scheduler_jobs")  # a node's PATH need not have the command
