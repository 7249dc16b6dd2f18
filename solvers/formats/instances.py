"""Reads a file of instances in any format."""

from pathlib import Path

from solvers.errors import InputError, unknown_name
from solvers.formats import jsplib, orlib, standard, taillard
from solvers.formats.shop import Member
from solvers.formats.text import read_text

READERS = {"standard": standard.read, "orlib": orlib.read, "taillard": taillard.read, "json": jsplib.read}
_RECOGNISERS = {"json": jsplib.recognises, "orlib": orlib.recognises, "taillard": taillard.recognises}


def require_format(format: str | None) -> None:
    if format is not None and format not in READERS:
        raise unknown_name("format", format, READERS)


def read_members(path: Path, format: str | None = None) -> list[Member]:
    """Every problem in a file. Without a `format`, the content decides."""
    require_format(format)
    try:
        text = read_text(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    format = format or next((name for name, fits in _RECOGNISERS.items() if fits(text)), "standard")
    try:
        return READERS[format](text)
    except InputError as error:
        raise InputError(f"{path}: {error} (read as a job shop in the {format} format)") from None
