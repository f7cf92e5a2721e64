"""Planning answers on standard output: as tables, lines of JSON, or CSV."""

import sys
from collections.abc import Collection

import msgspec

from wsdb_availability.planning.answer import PlanningAnswer
from wsdb_cli.output.answer_csv import AnswerCsv
from wsdb_cli.output.terminal import warn
from wsdb_rules.channels import GuardedBand
from wsdb_rules.grants import answered_channels


class AnswerOutput:
    def __init__(self, opened: Collection[GuardedBand], as_json: bool, as_csv: bool) -> None:
        self._as_json = as_json
        self._csv = AnswerCsv(answered_channels(opened)) if as_csv else None
        if self._csv:
            _write(self._csv.header.encode())

    def show(self, answer: PlanningAnswer) -> None:
        if self._as_json:
            _write(msgspec.json.encode(answer) + b"\n")
        elif self._csv:
            _write(self._csv.line_for(answer).encode())
        else:
            from wsdb_cli.output.channel_table import print_answer  # slow to import

            print_answer(answer)
            for warning in answer.warnings:
                warn(warning)

    def refuse(self, name: str | None, error: str, cause: str, line: int) -> None:
        named = {} if name is None else {"name": name}
        if self._as_json:
            _write(
                msgspec.json.encode({"error": error, "cause": cause, "line": line} | named) + b"\n"
            )
            return
        if self._csv:
            _write(self._csv.line({"error": error} | named).encode())
        warn(f"{name}: {error}" if name else error)


def _write(content: bytes) -> None:
    sys.stdout.buffer.write(content)
