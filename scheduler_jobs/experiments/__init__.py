"""The papers' experiments, as campaign files. The first line of each says what it is."""

import difflib
import os
from pathlib import Path

from solvers.errors import InputError, unknown_name

FOLDER = Path(__file__).parent


def experiment_files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in FOLDER.glob("*.toml")))


def experiment_file(name: str) -> Path:
    files = experiment_files()
    if name not in files:
        raise unknown_name("experiment", name, files)
    return files[name]


def subject(file: Path) -> str:
    return file.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def header(file: Path) -> list[str]:
    """The paragraphs of the comment that a file begins with."""
    comment = file.read_text(encoding="utf-8").partition("\n\n")[0]
    return [" ".join(paragraph.replace("#", "").split()) for paragraph in comment.split("\n#\n")]


def earlier_design(file: Path) -> Path | None:
    """The file of the configurations that a shipped experiment had in the first release, if they differ."""
    earlier = FOLDER / "earlier" / file.name
    return earlier if file.parent == FOLDER and earlier.exists() else None


def campaign_file(given: Path) -> Path:
    """The file that `submit` is given, or else the experiment of that name."""
    if given.name != str(given) or (os.path.exists(given) and not os.path.isdir(given)):
        return given
    name, files = given.name.removesuffix(".toml"), experiment_files()
    if name in files:
        return files[name]
    if given.suffix:
        return given
    nearest = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, files, n=1))
    raise InputError(
        f"{name!r} is neither a campaign file nor an experiment.{nearest} `makespan experiments` lists them."
    )
