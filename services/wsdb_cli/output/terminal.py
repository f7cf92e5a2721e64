"""Messages for people, on standard error. Text from files is never markup or a control code."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console

from wsdb.reporting import ProgressReporter, T

stderr = Console(stderr=True, markup=False, highlight=False, emoji=False)

WIDTH_WHEN_PIPED = 160


def table_console() -> Console:
    """Standard output, on which text is never markup either."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = WIDTH_WHEN_PIPED
    return console


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(message: str, style: str | None = None) -> None:
    stderr.print(printable(message), style=style, soft_wrap=True)


def warn(message: str) -> None:
    say(f"warning: {message}", style="yellow")


class TerminalReporter(ProgressReporter):
    def say(self, message: str) -> None:
        say(message)

    def warn(self, message: str) -> None:
        warn(message)

    def track(self, items: Sequence[T], doing: str, notice: str) -> Iterable[T]:
        from rich.progress import track  # slow to import

        if not stderr.is_terminal:  # where the bar shows only once it is full
            say(notice)
        return track(items, doing, console=stderr)

    @contextmanager
    def downloads(self) -> Iterator[Callable[[str, int, int | None], None]]:
        from rich.progress import DownloadColumn, Progress

        with Progress(*Progress.get_default_columns(), DownloadColumn(), console=stderr) as bar:
            task = bar.add_task("")
            yield lambda name, done, total: bar.update(
                task, description=name, completed=done, total=total
            )
