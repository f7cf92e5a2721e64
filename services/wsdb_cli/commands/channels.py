"""`wsdb channels`"""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import warn
from wsdb_cli.place_argument import given_place, offering_correction
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError, RefusalError

if TYPE_CHECKING:
    from wsdb_cli.output.answer_output import AnswerOutput
    from wsdb_geo.fences.fence_files import FenceRead
    from wsdb_planning.answers.answer import PlanningAnswer
    from wsdb_planning.answers.question import Question
    from wsdb_planning.answers.site_lists import SiteList


def channels(
    place: Annotated[
        list[str] | None,
        Argument(help="A town, a ZIP code, latitude and longitude, or a link to a map."),
    ] = None,
    lat: Annotated[str | None, Option(help="Latitude in degrees, if no place is given.")] = None,
    lon: Annotated[str | None, Option(help="Longitude in degrees; west is negative.")] = None,
    device: Annotated[DeviceClass, Option(help="The class of device.")] = DeviceClass.FIXED,
    height: Annotated[
        str | None, Option(help="Antenna height above ground, in m, or as in 100ft.")
    ] = None,
    uncertainty: Annotated[str, Option(help="Location uncertainty at 95%, in m.")] = "50",
    gain: Annotated[float | None, Option(help="Antenna gain in dBi; adds conducted power.")] = None,
    controller: Annotated[DeviceClass | None, Option(help="What a mode1 device talks to.")] = None,
    serves_mode1: Annotated[int | None, Option(help="Power of its Mode I clients, in dBm.")] = None,
    talks_to_portables: Annotated[
        bool, Option("--talks-to-portables", help="A fixed device that does gets no VHF.")
    ] = False,
    fence: Annotated[
        Path | None, Option(help="A mobile device's GeoJSON, KML, GPX or shapefile.")
    ] = None,
    feature: Annotated[str | None, Option(help="The name of the one to use in that file.")] = None,
    route_leeway: Annotated[
        str | None, Option(help="How far it may stray from a route, in m. Default: 100.")
    ] = None,
    at: Annotated[str | None, Option(help="An ISO 8601 time; the default is now.")] = None,
    as_of: Annotated[
        str | None, Option(help="A past time: answer as then, from the data then in force.")
    ] = None,
    batch: Annotated[Path | None, Option(help="A list of sites, as CSV or .xlsx.")] = None,
    noise: Annotated[
        bool, Option("--noise", help="Add the predicted TV signal on each channel.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON, a line for each answer.")] = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, a row for each answer.")] = False,
) -> None:
    """Show the channels that a device could use at a place.

    wsdb channels Colby, KS --height 30
    wsdb channels 39.39 -101.05 --height 100ft
    """
    gc.disable()  # starting up makes many objects and no garbage
    from wsdb.offline.planner import Planner
    from wsdb_cli.output.answer_output import AnswerOutput
    from wsdb_planning.answers.question import Question
    from wsdb_planning.answers.site_lists import site_lists
    from wsdb_protection.queries import checked_length_m, checked_time

    if as_json and as_csv:
        raise InvalidInputError("invalid-input", "give --json or --csv, and not both")
    if noise and as_csv:
        raise InvalidInputError("invalid-input", "--csv has no columns for --noise; use --json")
    if (feature or route_leeway) and not fence:
        raise InvalidInputError("invalid-input", "--feature and --route-leeway need a --fence")
    if place and (batch or fence):
        raise InvalidInputError("invalid-input", "give a place, --batch or --fence, and only one")
    given = given_place(place, lat, lon)
    area, notes = _read_fence(fence, feature, route_leeway) if fence else (None, ())
    question = Question(
        given.lat,
        given.lon,
        device,
        None if height is None else checked_length_m("height", height),
        checked_length_m("uncertainty", uncertainty),
        gain,
        controller,
        serves_mode1,
        checked_time(at) if at else None,
        area,
        talks_to_portables,
    )
    moment = None if as_of is None else checked_time(as_of, "--as-of")
    # Bad input is refused before the data is loaded.
    if not (lists := site_lists(batch, warn) if batch else []):
        with offering_correction(given):
            question.query()
    with open_installation() as installation:
        planner = Planner(installation).as_of(moment) if moment else Planner(installation)
    output = AnswerOutput(planner, as_json, as_csv, noise)
    if lists:
        planner.expect_places(sum(len(each.rows) for each in lists))
        gc.freeze()
        gc.enable()
        output.write_header()
        for sites in lists:
            _answer_each(sites, question, output)
    else:
        with offering_correction(given):
            answer = output.prepare(question, given.name, notes)
        output.write_header()
        output.show(answer)
    gc.freeze()  # so that Python does not search all of the data for garbage as it exits


def _read_fence(path: Path, feature: str | None, leeway: str | None) -> "FenceRead":
    from wsdb_planning.answers.fence_input import fence_in_file
    from wsdb_protection.queries import checked_length_m
    from wsdb_rules.ruleset import rule_set
    from wsdb_runtime.settings import load_settings

    leeway_m = None if leeway is None else checked_length_m("route leeway", leeway)
    return fence_in_file(rule_set(load_settings().rules), path, feature, leeway_m)


def _answer_each(sites: "SiteList", defaults: "Question", output: "AnswerOutput") -> None:
    from wsdb.offline.batches import in_parallel
    from wsdb_runtime.files.sheets import BadRowError

    questions, unreadable = [], {}
    for number, row in enumerate(sites.rows):
        try:
            questions.append(sites.question_in(row, defaults))
        except RefusalError as error:
            questions.append(defaults)
            unreadable[number] = error

    def answer(number: int) -> "bytes | PlanningAnswer | RefusalError":
        if number in unreadable:
            return unreadable[number]
        try:
            return output.prepare(questions[number], sites.name_in(sites.rows[number]))
        except RefusalError as error:
            return error

    for row, result in zip(sites.rows, in_parallel(answer, questions), strict=True):
        if isinstance(result, RefusalError):
            where = "" if isinstance(result, BadRowError) else f"{sites.name} line {row.line}: "
            output.refuse(sites.name_in(row), f"{where}{result}", result.cause, row.line)
        else:
            output.show(result)
