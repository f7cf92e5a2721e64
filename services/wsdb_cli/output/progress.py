"""Shows how far long work has come, on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import Progress as ProgressBar

from wsdb_cli.output.terminal import printable, say, stderr
from wsdb_planning.progress import Progress, Report

LINE_INTERVAL_S = 2


@contextmanager
def progress_bar() -> Iterator[Report]:
    """Draws a bar on a terminal. Anywhere else it writes a line now and then."""
    said_at = time.monotonic()

    def report(step: Progress) -> None:
        nonlocal said_at
        bar.update(task, description=printable(step.doing), completed=step.done, total=step.total)
        if not stderr.is_terminal and time.monotonic() - said_at >= LINE_INTERVAL_S:
            said_at = time.monotonic()
            say(f"{step.doing}: {step.done / step.total:.0%}")

    with ProgressBar(console=stderr, transient=True, disable=not stderr.is_terminal) as bar:
        task = bar.add_task("")
        yield report
