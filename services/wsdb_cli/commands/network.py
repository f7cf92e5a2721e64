"""`wsdb network`"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import warn
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values


def network(
    sites: Annotated[
        Path, Argument(help="A list, as CSV or .xlsx, with the tower first or the towers marked.")
    ],
    height: Annotated[
        str | None, Option(help="For rows with none: above ground, in m, or as in 30ft.")
    ] = None,
    feet: Annotated[
        bool, Option("--feet", help="The list's heights with no unit are feet.")
    ] = False,
    gain: Annotated[
        float | None, Option(help="For rows with none: antenna gain in dBi. Default: 12.")
    ] = None,
    max_eirp: Annotated[
        float | None, Option(help="For rows with none: the most that the radio can send, in dBm.")
    ] = None,
    noise: Annotated[
        float | None, Option(help="For rows with none: the measured noise floor, in dBm.")
    ] = None,
    surroundings: Annotated[
        str | None,
        Option(help="For rows with none: open, rural, suburban, wooded, urban or dense-urban."),
    ] = None,
    survey_channel: Annotated[
        int | None, Option(help="The one that signal and noise were measured on.")
    ] = None,
    sensitivity: Annotated[
        float | None, Option(help="The radios' sensitivity in dBm. Default: -95.")
    ] = None,
    lowest_channel: Annotated[int, Option(help="The radios' lowest; 14 keeps to UHF.")] = 2,
    exclude: Annotated[str, Option(help="Channels that no tower may have, as in 14,20-22.")] = "",
    channel: Annotated[
        int | None, Option(help="For one tower: the one whose links are listed. Default: the best.")
    ] = None,
    at: Annotated[str | None, Option(help="An ISO 8601 time; the default is now.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole answer as JSON.")] = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, a row for each site.")] = False,
    as_kml: Annotated[bool, Option("--kml", help="Print the sites and links as KML.")] = False,
) -> None:
    """Choose lawful channels for towers and their customers, by predicted signal."""
    import msgspec

    from wsdb.offline.advising import plan_network
    from wsdb.offline.planner import Planner
    from wsdb_cli.output import network_files, network_tables
    from wsdb_cli.output.progress import progress_bar
    from wsdb_planning.advice.network_columns import parse_channels
    from wsdb_planning.advice.reception import USUAL_SENSITIVITY_DBM
    from wsdb_planning.advice.site_files import Units, sites_in_file
    from wsdb_planning.advice.sites import parse_surroundings
    from wsdb_protection.queries import checked_length_m, checked_time

    if as_json + as_csv + as_kml > 1:
        raise InvalidInputError("invalid-input", "give only one of --json, --csv and --kml")
    with refusing_bad_values("invalid-input"):
        clutter = None if surroundings is None else parse_surroundings(surroundings)
        excluded = parse_channels(exclude)
    listed = sites_in_file(sites, Units.FT if feet else Units.M)
    for warning in listed.warnings:
        warn(warning)
    asked = listed.network(
        USUAL_SENSITIVITY_DBM if sensitivity is None else sensitivity,
        lowest_channel,
        excluded,
        survey_channel,
        height=None if height is None else checked_length_m("height", height),
        gain=gain,
        max_eirp_dbm=max_eirp,
        noise_dbm=noise,
        surroundings=clutter,
    )
    if channel is not None and not asked.lists_every_channel:
        asked = asked.pinned_to(channel)
    time = checked_time(at) if at else None
    with open_installation() as installation:
        planner = Planner(installation)
    with progress_bar() as report:
        answer = plan_network(planner, asked, time, report)

    shown = answer.planned()
    if channel is not None:
        shown = {
            site: each for site in shown for each in answer.channels if each.channel == channel
        }
    if not shown:
        raise InvalidInputError("invalid-input", f"channel {channel} is not among those planned")
    for warning in answer.warnings:
        warn(warning)
    if as_json:
        print(msgspec.json.encode(answer).decode())
    elif as_csv:
        sys.stdout.write(network_files.network_csv(answer, shown))
    elif as_kml:
        sys.stdout.buffer.write(network_files.network_kml(answer, shown))
    else:
        network_tables.print_network(answer, shown)
