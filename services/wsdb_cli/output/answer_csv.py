"""Planning answers as CSV: a row for each site, and a column of dBm for each channel."""

from collections.abc import Iterable, Mapping

from wsdb_cli.output.terminal import printable
from wsdb_planning.answers.summary import AnswerSummary
from wsdb_runtime.files.sheets import csv_line, csv_text

_FIRST = ("name", "lat", "lon", "device", "height_m", "haat_m", "open_channels", "best_dbm")
_LAST = ("duplex_gap", "needs_notice", "data_version", "terrain", "warnings", "error")


class AnswerCsv:
    def __init__(self, channels: Iterable[int]) -> None:
        self._columns = (*_FIRST, *(f"ch{channel}" for channel in channels), *_LAST)
        self.header = csv_text(self._columns, [])

    def line_for(self, name: str | None, summary: AnswerSummary) -> str:
        powers = summary.powers_dbm
        own = ("lat", "lon", "device", "height_m", "haat_m", "data_version")
        return self.line(
            {column: getattr(summary, column) for column in own}
            | {f"ch{channel}": dbm for channel, dbm in powers.items()}
            | {
                "name": name,
                "open_channels": len(powers),
                "best_dbm": max(powers.values(), default=None),
                "duplex_gap": summary.duplex_gap_dbm,
                "needs_notice": "yes" if summary.needs_notice else "no",
                "terrain": " ".join(f"{each.name}:{each.digest}" for each in summary.terrain),
                "warnings": "; ".join(summary.warnings),
            }
        )

    def line(self, cells: Mapping[str, object]) -> str:
        plain = {k: printable(v) if isinstance(v, str) else v for k, v in cells.items()}
        return csv_line(map(plain.get, self._columns))
