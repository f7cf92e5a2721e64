"""The national files, several times over or with some stations changed."""

import csv
import shutil
from pathlib import Path

STATIONS = "fcc_tv_station.csv"
SHIFT_DEG = 0.003  # so that no copy's terrain or contour is the same as another's


def write_multiplied(national: Path, folder: Path, times: int) -> None:
    folder.mkdir()
    for path in national.glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        _write(folder / path.name, [_copy(row, n) for n in range(times) for row in rows])


def write_changed(national: Path, folder: Path, every: int) -> Path:
    """The station file, with one station in so many moved a little."""
    with (national / STATIONS).open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows[::every]:
        row["latitude"] = str(float(row["latitude"]) + SHIFT_DEG)
    shutil.copytree(national, folder, copy_function=shutil.copyfile)
    folder.chmod(0o700)
    _write(folder / STATIONS, rows)
    return folder


def _write(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def _copy(row: dict[str, str], number: int) -> dict[str, str]:
    def copied(column: str, value: str) -> str:
        if value and column.endswith("callsign"):
            return f"{value}-{number}"
        if value and column.endswith("latitude"):
            return str(float(value) + number * SHIFT_DEG)
        return value

    return {column: copied(column, value) for column, value in row.items()}
