"""How long work tells its user what is happening. The command replaces the default, which logs."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

log = logging.getLogger("wsdb")


class ProgressReporter:
    def say(self, message: str) -> None:
        log.info(message)

    def warn(self, message: str) -> None:
        log.warning(message)

    def track(self, items: Sequence[T], doing: str, notice: str) -> Iterable[T]:
        """Wraps a slow loop. `notice` is said first wherever no progress bar can be seen."""
        self.say(notice)
        return items

    @contextmanager
    def downloads(self) -> Iterator[Callable[[str, int, int | None], None]]:
        """Gives a function to call with a file's name, its bytes so far, and its size if known."""
        yield lambda _name, _done, _total: None


reporter = ProgressReporter()


def report_to(chosen: ProgressReporter) -> None:
    global reporter
    reporter = chosen
