"""Turns errors into messages and exit codes."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from scheduler_jobs.cli.output import say
from solvers.errors import Failure, InputError

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


@contextmanager
def reported_failures() -> Iterator[None]:
    """Only a fault in the program itself gets past this, with its traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()  # the reader has left, as `head` does
        sys.exit(FAILED)
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except (Failure, OSError) as error:
        say(f"Error: {error}")
        _discard_output()
        sys.exit(FAILED)


def _discard_output() -> None:
    """Keeps Python from failing once more as it flushes standard output on its way out."""
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
