"""Lets a command take a negative number as an argument."""

import re
from typing import Any

from typer.core import TyperCommand, TyperOption


class NegativeNumberCommand(TyperCommand):
    """Takes -101.05 as a longitude, and not as the option -1, by putting a space before it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = (each for each in self.params if isinstance(each, TyperOption))
        take_values = {flag for each in options if not each.is_flag for flag in each.opts}
        marked = [
            f" {word}" if re.match(r"-[\d.]", word) and before not in take_values else word
            for before, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, marked)
