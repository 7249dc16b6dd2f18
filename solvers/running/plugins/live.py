"""A function or a class that Python's `solve` is handed. It may be in no file, as in a notebook."""

import inspect
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.machinery import PathFinder
from typing import Any

from solvers.errors import InputError
from solvers.running.plugins.code import describe
from solvers.running.plugins.plugin import Plugin


@dataclass(frozen=True, eq=False, repr=False)
class LivePlugin(Plugin):
    """It lasts for one call, and is never stored."""

    target: Any = field(kw_only=True)

    __eq__, __hash__ = object.__eq__, object.__hash__


def pickled_call(solver: str, function: Callable[..., Any], arguments: dict[str, Any]) -> bytes:
    """For the function's own process. What that cannot import goes by value, with its globals."""
    from numba import cloudpickle

    module = inspect.getmodule(getattr(function, "func", function))  # that of a partial
    by_value = module is not None and module.__name__ != "__main__" and not _is_importable(module.__name__)
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps((function, arguments))
    except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{solver} runs in a process of its own, and something that it uses cannot be sent there: "
            f"{describe(error)}. Make that inside the function"
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _is_importable(name: str) -> bool:
    top = name.partition(".")[0]
    return top in sys.stdlib_module_names or PathFinder.find_spec(top) is not None
