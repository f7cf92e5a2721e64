"""Work that can wait gets a core only when no server wants it."""

import os

NICENESS = 10


def yield_to_servers() -> None:
    lower_priority(NICENESS)


def lower_priority(niceness: int) -> None:
    """Gives this process that niceness, unless it has more already."""
    os.setpriority(os.PRIO_PROCESS, 0, max(niceness, os.getpriority(os.PRIO_PROCESS, 0)))
