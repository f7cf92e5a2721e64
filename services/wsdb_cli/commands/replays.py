"""`wsdb why` and `wsdb what-if`"""

from typing import Annotated

import msgspec
from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, warn
from wsdb_cli.place_argument import given_place

MOST_SHOWN = 20

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Account = Annotated[str | None, Option(help="Only this account's. Default: every account's.")]


def why(
    fcc_id: Annotated[str, Argument(help="The device's FCC ID.")],
    serial: Annotated[str, Argument(help="Its serial number.")],
    at: Annotated[str | None, Option(help="When it held the grant. Default: now.")] = None,
    account: Account = None,
    as_json: AsJson = False,
) -> None:
    """Replay a device's grant from the data of its time, as a record for the FCC."""
    from wsdb.offline.planner import Planner
    from wsdb.offline.replays import replay_grant
    from wsdb_cli.output.replay_record import print_replay

    with open_installation() as installation:
        record = replay_grant(
            Planner(installation), fcc_id=fcc_id, serial=serial, at=at, account=account
        )
    if as_json:
        print(msgspec.json.encode(record).decode())
    else:
        print_replay(record)


def what_if(
    place: Annotated[
        list[str] | None, Argument(help="Its new site: a town, a ZIP code, or LAT LON.")
    ] = None,
    callsign: Annotated[str | None, Option(help="The station. Leave it out for a new one.")] = None,
    lat: Annotated[str | None, Option(help="Latitude in degrees, if no place is given.")] = None,
    lon: Annotated[str | None, Option(help="Longitude in degrees; west is negative.")] = None,
    channel: Annotated[int | None, Option(help="Its channel.")] = None,
    erp_kw: Annotated[float | None, Option(help="Its effective radiated power.")] = None,
    height: Annotated[str | None, Option(help="Above ground, in m, or as in 500ft.")] = None,
    entity_id: Annotated[str | None, Option(help="Which of its transmitters.")] = None,
    account: Account = None,
    as_json: AsJson = False,
) -> None:
    """Show what devices would lose if a station moved, changed or was built.

    wsdb what-if --callsign KLBY Oakley, KS
    wsdb what-if 39.4 -101.0 --channel 21 --erp-kw 15 --height 150
    """
    from wsdb.offline.planner import Planner
    from wsdb.offline.replays import foresee_station
    from wsdb_cli.output.forecast_lines import forecast_lines
    from wsdb_protection.queries import checked_length_m

    site = given_place(place, lat, lon)
    height_m = None if height is None else checked_length_m("height", height)
    figures = {"lat": site.lat, "lon": site.lon, "channel": channel, "erp_kw": erp_kw}
    names = {"callsign": callsign, "entity_id": entity_id, "account": account}
    with open_installation() as installation:
        found = foresee_station(Planner(installation), height_m=height_m, **figures, **names)
    if as_json:
        print(found.model_dump_json())
        return
    for line in (found.change, *forecast_lines(found, MOST_SHOWN, MOST_SHOWN)):
        print(printable(line))
    for warning in found.warnings:
        warn(warning)
