"""`wsdb channels`"""

import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
from typer import Option

from wsdb_cli.opening import open_site
from wsdb_cli.terminal import warn
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import RefusalError

if TYPE_CHECKING:
    from wsdb_availability.batch import Question
    from wsdb_availability.planning import PlanningAnswer
    from wsdb_cli.planner import Planner


def channels(
    lat: Annotated[float | None, Option(help="Latitude in degrees.")] = None,
    lon: Annotated[float | None, Option(help="Longitude in degrees; west is negative.")] = None,
    device: Annotated[DeviceClass, Option(help="The class of device.")] = DeviceClass.FIXED,
    height: Annotated[float | None, Option(help="Antenna height above ground, in m.")] = None,
    uncertainty: Annotated[float, Option(help="Location uncertainty at 95%, in m.")] = 50,
    gain: Annotated[float | None, Option(help="Antenna gain in dBi; adds conducted power.")] = None,
    controller: Annotated[DeviceClass | None, Option(help="What a mode1 device talks to.")] = None,
    serves_mode1: Annotated[int | None, Option(help="Power of its Mode I clients, in dBm.")] = None,
    talks_to_portables: Annotated[
        bool, Option("--talks-to-portables", help="A fixed device that does gets no VHF.")
    ] = False,
    fence: Annotated[Path | None, Option(help="A mobile device's GeoJSON or KML.")] = None,
    at: Annotated[str | None, Option(help="An ISO 8601 time; the default is now.")] = None,
    batch: Annotated[Path | None, Option(help="A CSV file with these options as columns.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, a line for each answer.")] = False,
) -> None:
    """Show the channels that a device could use at a place."""
    gc.disable()  # starting up makes many objects and no garbage
    from wsdb_availability.batch import Question
    from wsdb_availability.queries import checked_time, fence_in
    from wsdb_cli.planner import Planner
    from wsdb_runtime.files.text import read_one_file

    time = checked_time(at) if at else None
    question = Question(lat, lon, device, height, uncertainty, gain, controller, serves_mode1, time)
    question = question._replace(talks_to_portables=talks_to_portables)
    if fence:
        question = question._replace(fence=fence_in(read_one_file(fence)))
    if batch is None:
        question.query()  # refuse bad input before the data is loaded
    with open_site() as site:
        planner = Planner(site)
    gc.freeze()
    gc.enable()
    if batch is None:
        _show(planner.answer(question), as_json)
    else:
        _answer_batch(planner, batch, question, as_json)


def _answer_batch(planner: "Planner", path: Path, defaults: "Question", as_json: bool) -> None:
    from wsdb_availability.batch import batch_rows, question_in
    from wsdb_runtime.files.sheets import BadRowError

    for row in batch_rows(path):
        try:
            _show(planner.answer(question_in(row, defaults)), as_json)
        except RefusalError as error:
            where = "" if isinstance(error, BadRowError) else f"{row.sheet.name} line {row.line}: "
            if as_json:
                _print_json({"error": f"{where}{error}", "cause": error.cause, "line": row.line})
            else:
                warn(f"{where}{error}")


def _show(answer: "PlanningAnswer", as_json: bool) -> None:
    if as_json:
        _print_json(answer)
        return
    from wsdb_cli.channel_table import print_answer

    print_answer(answer)
    for warning in answer.warnings:
        warn(warning)


def _print_json(value: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
