"""Compiling with Numba. It is slow to import, so only a server loads the modules that use it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Numba's cache sees a change only to the function's own file, and not to what it calls."""
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # there is no folder that it may write to, so each start compiles
        return cast(F, numba.njit(error_model="numpy")(function))
