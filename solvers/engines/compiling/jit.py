"""The decorators that bring numba code to the speed of C.

Three things cost a factor of six if left alone: reference counts on every array (off with the private
`_nrt` flag, so a kernel cannot allocate), a large tuple passed by value (hence forced inlining), and
the wrap-around test on a signed index (hence `at`).
"""

import inspect
import platform
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import llvmlite.binding
import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import unliteral

from solvers.engines.compiling.cache import KernelFiles, Locator, cache_folder, folder_lock, is_compiled

F = TypeVar("F", bound=Callable[..., Any])
Array = np.ndarray[Any, Any]

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

if platform.machine() in ("x86_64", "AMD64"):
    # LLVM would turn a `max` in a loop into a branch, which in a search mispredicts half of the time.
    llvmlite.binding.set_option("makespan", "-x86-cmov-converter=false")

if TYPE_CHECKING:

    def at(index: Any) -> int: ...

else:
    # Write `array[at(i)]` for a signed i. Never compute with the result: beside a signed integer it
    # turns into a float. Values read from a uint32 array index quickly as they are.
    at = np.uint64


def _on_deep_stack(function: Callable[[Any], Any], argument: Any) -> Any:
    """CPython maps and unmaps a block of frames whenever calls cross its end, which can be a quarter of a
    compilation. A frame of just over a megabyte gets a block of two, whose rest holds all calls below it."""
    return function(argument)


_on_deep_stack.__code__ = _on_deep_stack.__code__.replace(co_stacksize=2**17)


def kernel(function: F) -> F:
    """A jitted function that Python may call. Its machine code is cached on disk."""
    folder, users_locators = cache_folder(Path(inspect.getfile(function))), numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{Locator.__module__}.{Locator.__name__}"
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_locators
    dispatcher._cache._cache_file.__class__ = KernelFiles
    load_or_compile = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        # numba's lock first, which keeps the wait off the run's clock. A kernel takes the folders of its
        # callees after its own, and imports have no cycle, so processes cannot deadlock.
        with global_compiler_lock:
            if not is_compiled(dispatcher, signature):
                with folder_lock(folder):
                    if not is_compiled(dispatcher, signature):
                        return _on_deep_stack(load_or_compile, signature)
            return _on_deep_stack(load_or_compile, signature)  # only loads, which all may do at once

    dispatcher.compile = in_turn
    return dispatcher


def inline(function: F) -> F:
    """A jitted helper that is compiled into each kernel that calls it. Python must not call it."""
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    # numba would compile it anew for each constant argument, which inlining folds anyway.
    dispatcher.get_call_template = lambda args, keywords: template([*map(unliteral, args)], keywords)
    return dispatcher
