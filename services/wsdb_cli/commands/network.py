"""`wsdb network`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import warn
from wsdb_runtime.errors import InvalidInputError

if TYPE_CHECKING:
    from wsdb_planning.advice.sites import Site


def network(
    sites: Annotated[Path, Argument(help="A list, as CSV or .xlsx, with the tower first.")],
    height: Annotated[
        str | None, Option(help="For rows with none: above ground, in m, or as in 30ft.")
    ] = None,
    gain: Annotated[
        float | None, Option(help="For rows with none: antenna gain in dBi. Default: 12.")
    ] = None,
    sensitivity: Annotated[
        float | None, Option(help="The radios' sensitivity in dBm. Default: -95.")
    ] = None,
    lowest_channel: Annotated[int, Option(help="The radios' lowest; 14 keeps to UHF.")] = 2,
    channel: Annotated[
        int | None, Option(help="The one whose links are listed. Default: the best.")
    ] = None,
    at: Annotated[str | None, Option(help="An ISO 8601 time; the default is now.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole answer as JSON.")] = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, a row for each site.")] = False,
    as_kml: Annotated[bool, Option("--kml", help="Print the sites and links as KML.")] = False,
) -> None:
    """Rank the channels that are lawful at a tower and its customers, by predicted signal."""
    import msgspec

    from wsdb.offline.advising import plan_network
    from wsdb.offline.planner import Planner
    from wsdb_cli.output import network_files, network_tables
    from wsdb_planning.advice.networks import checked_network
    from wsdb_planning.advice.reception import USUAL_SENSITIVITY_DBM
    from wsdb_protection.queries import checked_length_m, checked_time

    if as_json + as_csv + as_kml > 1:
        raise InvalidInputError("invalid-input", "give only one of --json, --csv and --kml")
    asked = checked_network(
        _read_sites(sites, None if height is None else checked_length_m("height", height), gain),
        USUAL_SENSITIVITY_DBM if sensitivity is None else sensitivity,
        lowest_channel,
    )
    time = checked_time(at) if at else None
    with open_installation() as installation:
        planner = Planner(installation)
    with network_tables.progress_bar() as report:
        answer = plan_network(planner, asked, time, report)

    shown = next((each for each in answer.channels if channel in (None, each.channel)), None)
    if shown is None:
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


def _read_sites(path: Path, height_m: float | None, gain_dbi: float | None) -> list["Site"]:
    from wsdb_planning.advice.site_files import sites_in
    from wsdb_planning.advice.sites import USUAL_GAIN_DBI, checked_site, name_by_place
    from wsdb_planning.answers.site_lists import site_lists

    gain_dbi = USUAL_GAIN_DBI if gain_dbi is None else gain_dbi
    return [
        checked_site(
            row.name or name_by_place(number),
            row.lat,
            row.lon,
            height_m if row.height is None else row.height,
            gain_dbi if row.gain is None else row.gain,
            row.uncertainty,
        )
        for number, row in enumerate(sites_in(site_lists(path, warn)))
    ]
