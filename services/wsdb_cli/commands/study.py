"""`wsdb study`"""

import sys
from typing import Annotated

from typer import Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import warn
from wsdb_runtime.concurrency.priority import yield_to_servers
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values


def study(
    min_eirp: Annotated[float, Option(help="The least power that counts, in dBm.")],
    height: Annotated[str | None, Option(help="Above the ground, in m, or as in 30ft.")] = None,
    state: Annotated[str | None, Option(help="As in KS or Kansas. Default: every state.")] = None,
    county: Annotated[str | None, Option(help='As in "Thomas, KS", or a FIPS code.')] = None,
    band: Annotated[str, Option(help="all, uhf, vhf, high_vhf or low_vhf.")] = "all",
    device: Annotated[str, Option(help="fixed, mode2 or narrowband.")] = "fixed",
    uncertainty: Annotated[str, Option(help="Of the radio's position, in m.")] = "50",
    rules: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|FILE",
            help="current, 2020-draft, 2019, or a parameter file. Default: WSDB_RULES. Given"
            " twice, the second stands for --against.",
        ),
    ] = None,
    against: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE", help="Other rules, from which gains and losses are counted."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole study as JSON.")] = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, a row for each county.")] = False,
    as_geojson: Annotated[bool, Option("--geojson", help="Print the counties' map.")] = False,
) -> None:
    """Count the people who have a channel of some power, under one set of rules or two."""
    import msgspec

    from wsdb.offline.batches import on_every_core
    from wsdb.offline.planner import Planner
    from wsdb.offline.studies import run_study, stored_population
    from wsdb_cli.output.progress import progress_bar
    from wsdb_cli.output.study_tables import print_study
    from wsdb_planning.answers.site_columns import parse_device_class
    from wsdb_planning.studies.files import study_csv, study_geojson
    from wsdb_planning.studies.question import checked_question
    from wsdb_protection.queries import checked_length_m
    from wsdb_runtime.rule_sets import chosen_rules
    from wsdb_runtime.settings import load_settings

    if as_json + as_csv + as_geojson > 1:
        raise InvalidInputError("invalid-input", "give only one of --json, --csv and --geojson")
    own, *others = map(chosen_rules, [*(rules or [load_settings().rules]), *(against or ())])
    if len(others) > 1:
        raise InvalidInputError("invalid-input", "a study compares two sets of rules at most")
    with refusing_bad_values("invalid-input"):
        device_class = parse_device_class(device)
    question = checked_question(
        device_class,
        None if height is None else checked_length_m("height", height),
        checked_length_m("uncertainty", uncertainty),
        *(band, min_eirp, own, next(iter(others), None)),
    )
    yield_to_servers()
    with open_installation() as installation:
        places = stored_population(installation).places_in(state, county)
        planner = Planner(installation)
    with progress_bar() as report:
        found = run_study(planner, question, places, report, on_every_core)

    for warning in found.warnings:
        warn(warning)
    if as_json:
        print(msgspec.json.encode(found).decode())
    elif as_csv:
        sys.stdout.write(study_csv(found))
    elif as_geojson:
        print(study_geojson(found).decode())
    else:
        print_study(found)
