"""Messages for people, on standard error. Text from files is never markup or a control code."""

from rich.console import Console

stderr = Console(stderr=True, markup=False, highlight=False, emoji=False)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(message: str, style: str | None = None) -> None:
    stderr.print(printable(message), style=style, soft_wrap=True)


def warn(message: str) -> None:
    say(f"warning: {message}", style="yellow")
