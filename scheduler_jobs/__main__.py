"""The entry point of `makespan`, and of `python -m scheduler_jobs`."""

import sys

from scheduler_jobs.hiding import require_ours


def main() -> None:
    try:
        from scheduler_jobs import cli

        cli.main()
    except (ImportError, AttributeError):
        # Only now, because many commands work without `cluster`.
        try:
            require_ours("solvers", "cluster")
        except ImportError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        raise


if __name__ == "__main__":
    main()
