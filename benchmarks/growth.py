"""The national files, several times over."""

import csv
from pathlib import Path

SHIFT_DEG = 0.003  # so that no copy's terrain or contour is the same as another's


def write_multiplied(national: Path, folder: Path, times: int) -> None:
    folder.mkdir()
    for path in national.glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        with (folder / path.name).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(_copy(row, number) for number in range(times) for row in rows)


def _copy(row: dict[str, str], number: int) -> dict[str, str]:
    def copied(column: str, value: str) -> str:
        if value and column.endswith("callsign"):
            return f"{value}-{number}"
        if value and column.endswith("latitude"):
            return str(float(value) + number * SHIFT_DEG)
        return value

    return {column: copied(column, value) for column, value in row.items()}
