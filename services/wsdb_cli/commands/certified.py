"""`wsdb certified`"""

import json
from typing import Annotated

import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say


def certified(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List the certified FCC IDs, whose devices are served."""
    from wsdb_registry.certified.models import certified_models, last_checks

    with open_installation() as installation, installation.store("registry").read() as connection:
        models, checks = certified_models(connection), last_checks(connection)
    if as_json:
        print(json.dumps([each.model_dump(mode="json") for each in models]))
        return
    if not models:
        say("No FCC ID is certified, so no device is served. Run `wsdb fetch`, or import a list.")
        return
    width = max(len(each.fcc_id) for each in models)
    for each in models:
        classes = printable(", ".join(each.equipment_classes)) or "any class"
        print(f"{each.fcc_id:<{width}}  {', '.join(each.sources):<17}  {classes}")
    times = (f" Last {source}: {at:%Y-%m-%d %H:%M} UTC." for source, at in sorted(checks.items()))
    say(f"{len(models):,} certified FCC ID{'s' * (len(models) != 1)}.{''.join(times)}")
