"""Compiling with Numba. It is slow to import, so only a server loads the modules that use it."""

import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

BUILT_KERNELS = Path(sys.prefix, "share/wsdb/kernels")
"""A cache that the Dockerfile fills. Numba uses an entry only on the processor that it names."""


def compiled(function: F) -> F:
    """Numba's cache sees a change only to the function's own file, and not to what it calls."""
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # there is no folder that it may write to, so each start compiles
        return cast(F, numba.njit(error_model="numpy")(function))


def seed_cache(built: Path, cache: Path) -> None:
    """Copies in each folder of kernels that `cache` lacks. Numba reads no read-only cache."""
    try:
        for folder in built.iterdir():
            if not (cache / folder.name).exists():
                cache.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=cache) as scratch:  # others may be starting
                    draft = shutil.copytree(folder, Path(scratch, folder.name))
                    draft.rename(cache / folder.name)
    except OSError as error:
        log.info("the kernels in %s were not all copied, and may be compiled: %s", built, error)


if (_cache := os.environ.get("NUMBA_CACHE_DIR")) and BUILT_KERNELS.is_dir():
    seed_cache(BUILT_KERNELS, Path(_cache))
