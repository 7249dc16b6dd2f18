"""`python -m scheduler_jobs` is `makespan`."""

from scheduler_jobs.cli import main

if __name__ == "__main__":
    main()
