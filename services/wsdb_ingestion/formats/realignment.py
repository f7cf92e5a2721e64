"""Puts a row's cells back under their columns, when a delimiter in a value has shifted them.

Each format says what its columns look like. The readings that fit best are all kept, because
protecting a station twice is better than guessing wrongly which reading is its own.
"""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

MOST_STRAY_DELIMITERS = 12
MOST_READINGS = 8
MOST_COLUMNS = 200  # the work grows with their square
MOST_ROWS_REALIGNED = 1000  # in one file; more is not damage, but another layout

Cells = tuple[str, ...]


class Readings(NamedTuple):
    rows: list[Cells]
    """The best ways to read the row, each with one cell for each column."""
    misfits: int
    """How many cells of each do not look like their columns."""
    is_sure: bool
    """There is one reading, nothing is missing from it, and every column that is used fits."""

    def doubt(self) -> tuple[int, bool]:
        """Orders the readings of several versions of a row, the likeliest first."""
        return self.misfits, not self.is_sure


class Realigner:
    """Realigns the rows of one file."""

    def __init__(
        self, width: int, delimiter: str, fits: Callable[[int, str], bool], used: Collection[int]
    ) -> None:
        """`fits` judges a column's value. Readings that agree in the `used` columns are one."""
        self._width, self._delimiter, self._used = width, delimiter, sorted(used)
        self._fits: Callable[[int, str], bool] = lambda at, text: not text or fits(at, text)
        self._rows_left = MOST_ROWS_REALIGNED if width <= MOST_COLUMNS else 0

    def misfits_in(self, cells: Sequence[str]) -> int:
        return sum(not self._fits(at, text) for at, text in enumerate(cells[: self._width]))

    def readings(self, cells: Sequence[str], is_cut: bool = False) -> Readings:
        """The ways to read a row. `is_cut` says that its end is known to be lost."""
        self._rows_left -= 1
        spare = len(cells) - self._width
        if is_cut:  # what is left of its last value cannot be trusted
            rows = [(*cells[:-1], *[""] * self._width)[: self._width]]
        elif spare > MOST_STRAY_DELIMITERS or self._rows_left < 0:
            return Readings([], self._width, False)
        else:
            rows = self._joined(cells, spare) if spare >= 0 else self._padded(cells, -spare)
        is_sure = len(rows) == 1 and spare >= 0 and not is_cut
        is_sure = is_sure and all(self._fits(at, rows[0][at]) for at in self._used)
        return Readings(rows, self.misfits_in(rows[0]), is_sure)

    def _joined(self, cells: Sequence[str], spare: int) -> list[Cells]:
        # For each count of delimiters taken into values so far: the fewest misfits, and how.
        best: dict[int, tuple[int, list[Cells]]] = {0: (0, [()])}
        for at in range(self._width):
            further: dict[int, tuple[int, list[Cells]]] = {}
            for taken, (misfits, starts) in best.items():
                for total in range(taken, spare + 1):
                    text = self._delimiter.join(cells[at + taken : at + total + 1])
                    count = misfits + (not self._fits(at, text))
                    least, rows = further.get(total, (count, []))
                    if count <= least:
                        longer = [(*start, text) for start in starts]
                        further[total] = count, (rows if count == least else []) + longer
            best = {taken: (n, self._distinct(rows)) for taken, (n, rows) in further.items()}
        return best[spare][1]

    def _padded(self, cells: Sequence[str], missing: int) -> list[Cells]:
        """Tries the gap at each place. A row that was cut is the likeliest, and comes first."""
        gap = ("",) * missing
        rows = [(*cells[:-1], "", *gap)]
        rows += ((*cells[:at], *gap, *cells[at:]) for at in range(len(cells), -1, -1))
        least = min(counts := [*map(self.misfits_in, rows)])
        return self._distinct([row for row, n in zip(rows, counts, strict=True) if n == least])

    def _distinct(self, rows: list[Cells]) -> list[Cells]:
        first: dict[Cells, Cells] = {}
        for row in rows:
            first.setdefault(tuple(row[at] for at in self._used if at < len(row)), row)
        return list(first.values())[:MOST_READINGS]
