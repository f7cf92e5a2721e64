"""Planning answers on standard output: as tables, lines of JSON, or CSV."""

import sys
from collections.abc import Sequence

import msgspec

from wsdb.offline.planner import Planner
from wsdb_cli.output.answer_csv import AnswerCsv
from wsdb_cli.output.terminal import warn
from wsdb_planning.answers.answer import PlanningAnswer
from wsdb_planning.answers.question import Question
from wsdb_rules.grants import answered_channels


class AnswerOutput:
    def __init__(self, planner: Planner, as_json: bool, as_csv: bool, adds_noise: bool) -> None:
        self._planner, self._as_json, self._adds_noise = planner, as_json, adds_noise
        self._csv = AnswerCsv(answered_channels(planner.snapshot.opened)) if as_csv else None

    def prepare(
        self, question: Question, name: str | None = None, notes: Sequence[str] = ()
    ) -> bytes | PlanningAnswer:
        """Answers a question for `show`. It writes nothing, so a worker process may call it."""
        if self._csv:
            (summary := self._planner.summary(question)).warnings.extend(notes)
            return self._csv.line_for(name, summary).encode()
        (answer := self._planner.answer(question)).warnings.extend(notes)
        if self._adds_noise:
            from wsdb.offline.advising import with_noise  # slow to import

            answer = with_noise(self._planner, answer)
        if name is not None:
            answer = msgspec.structs.replace(answer, name=name)
        return msgspec.json.encode(answer) + b"\n" if self._as_json else answer

    def write_header(self) -> None:
        if self._csv:
            _write(self._csv.header.encode())

    def show(self, answer: bytes | PlanningAnswer) -> None:
        if isinstance(answer, bytes):
            _write(answer)
        else:
            from wsdb_cli.output.channel_table import print_answer  # slow to import

            print_answer(answer)
            for warning in answer.warnings + (answer.noise.warnings if answer.noise else []):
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
