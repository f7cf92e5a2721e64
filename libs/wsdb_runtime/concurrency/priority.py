"""Work that can wait gets a core only when no server wants it."""

import os
from contextlib import suppress

NICENESS = 10


def yield_to_servers() -> None:
    with suppress(OSError):  # it is lower already
        os.setpriority(os.PRIO_PROCESS, 0, NICENESS)
