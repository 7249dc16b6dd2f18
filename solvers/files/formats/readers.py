"""The formats of text, by name."""

from collections.abc import Callable
from functools import partial

from solvers.errors import InputError
from solvers.files.formats import (
    documents,
    due_dates,
    flexible,
    flowshop,
    matrices,
    model_data,
    native,
    openshop,
    orlib,
    setups,
    standard,
    taillard,
    timelag,
)
from solvers.files.formats.arrays import NoShop
from solvers.files.formats.shop import Member

Reader = Callable[[str], list[Member]]

READERS: dict[str, Reader] = {
    "standard": standard.read,
    "orlib": orlib.read,
    "taillard": taillard.read,
    matrices.BY_MACHINE: partial(taillard.read, by_machine=True),
    "json": documents.read,
    "minizinc": model_data.read,
    "opl": model_data.read,
    flexible.NAME: flexible.read,
    matrices.FLOW_SHOP: flowshop.read,
    matrices.FLOW_BY_JOB: partial(flowshop.read, row_a_machine=False),
    matrices.FLOW_BY_MACHINE: partial(flowshop.read, row_a_machine=True),
    matrices.OPEN_SHOP: openshop.read,
    "setup": setups.read,
    "timelag": timelag.read,
    **{name: partial(due_dates.read, format=name) for name in due_dates.ENDINGS},
    native.NAME: native.read,
}


def read_as(format: str, text: str, reader: Reader | None = None) -> list[Member]:
    try:
        return (reader or READERS[format])(text)
    except NoShop as error:
        raise InputError(str(error) if "no format" in str(error) else f"no format fits: {error}") from None
    except InputError as error:
        raise InputError(f"{error} (read in the {format} format)") from None
