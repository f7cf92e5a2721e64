"""Planning answers as CSV: a row for each site, and a column of dBm for each channel."""

from collections.abc import Iterable, Mapping

from wsdb_availability.planning.answer import PlanningAnswer
from wsdb_cli.output.terminal import printable
from wsdb_runtime.files.sheets import csv_text

_FIRST = ("name", "lat", "lon", "device", "height_m", "haat_m", "open_channels", "best_dbm")
_LAST = ("duplex_gap", "needs_notice", "data_version", "terrain", "warnings", "error")


class AnswerCsv:
    def __init__(self, channels: Iterable[int]) -> None:
        self._columns = (*_FIRST, *(f"ch{channel}" for channel in channels), *_LAST)
        self.header = csv_text(self._columns, [])

    def line_for(self, answer: PlanningAnswer) -> str:
        powers = {f"ch{e.channel}": e.max_eirp_dbm for e in answer.channels if e.max_eirp_dbm}
        own = ("lat", "lon", "device", "height_m", "haat_m", "data_version")
        return self.line(
            {name: getattr(answer, name) for name in own}
            | powers
            | {
                "name": answer.name or None,
                "open_channels": len(powers),
                "best_dbm": max(powers.values(), default=None),
                "duplex_gap": answer.duplex_gap.max_eirp_dbm,
                "needs_notice": "yes" if answer.needs_notice else "no",
                "terrain": " ".join(f"{each.name}:{each.digest}" for each in answer.terrain),
                "warnings": "; ".join(answer.warnings),
            }
        )

    def line(self, cells: Mapping[str, object]) -> str:
        plain = {k: printable(v) if isinstance(v, str) else v for k, v in cells.items()}
        return csv_text(self._columns, [plain]).removeprefix(self.header)
