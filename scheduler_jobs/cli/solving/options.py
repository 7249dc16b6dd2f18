"""Arguments that several commands take."""

from typing import Annotated

import typer

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A catalogue name such as ta11, a file, or FILE:NAME within a collection."
    ),
]
FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format", metavar="F", help="standard, orlib, taillard or json. By default, the content tells."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
