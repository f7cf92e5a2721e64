"""`wsdb orders` and `wsdb audit`"""

from typing import Annotated

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say, warn
from wsdb_runtime.errors import InvalidInputError, invalid_fields

orders = typer.Typer(help='The FCC\'s orders to answer "no channels".', no_args_is_help=True)

Serial = Annotated[str, typer.Option(help="One device. Default: the whole model.")]


@orders.command()
def add(
    fcc_id: str, reason: Annotated[str, typer.Option(help="For the record.")], serial: Serial = ""
) -> None:
    """Give a device or a model no channels."""
    from wsdb_registry.orders import Orders

    with open_installation("registry") as installation:
        order = Orders(installation.store("registry")).add(fcc_id, serial, reason)
    models, devices = order.certified_models, order.registered_devices
    say(
        f"{'In force already' if order.was_in_force else 'Ordered'}."
        f" It reaches {models} certified model{'s' * (models != 1)}"
        f" and {devices} registered device{'s' * (devices != 1)}."
    )
    for warning in order.warnings:
        warn(warning)


@orders.command()
def lift(fcc_id: str, serial: Serial = "") -> None:
    """End an order."""
    from wsdb_registry.orders import Orders

    with open_installation("registry") as installation:
        remaining = Orders(installation.store("registry")).lift(fcc_id, serial)
    say("Lifted.")
    if remaining:
        warn(remaining)


@orders.command("list")
def list_orders() -> None:
    """Show the orders in force."""
    from wsdb_registry.orders import Orders

    with open_installation() as installation:
        for each in Orders(installation.store("registry")).all():
            print(
                printable(
                    f"{each.ordered_at:%Y-%m-%d}  {each.fcc_id}"
                    f"  {each.serial or '(all)'}  {each.reason}"
                )
            )


def audit(
    most: Annotated[int, typer.Option(min=1, max=10**9, help="How many.")] = 100,
    actor: Annotated[str, typer.Option(help="Part of a person's email, or of a key's id.")] = "",
    account: Annotated[str, typer.Option(help="What it did, and what was done to it.")] = "",
    action: Annotated[str, typer.Option(help="The action, or how it begins.")] = "",
    start: Annotated[str | None, typer.Option("--from", help="UTC unless it says.")] = None,
    end: Annotated[str | None, typer.Option("--to")] = None,
) -> None:
    """Print who changed what, newest first, as a line of JSON each."""
    from pydantic import ValidationError

    from wsdb.installation import SCHEMAS
    from wsdb_runtime.access.audit import entries
    from wsdb_runtime.access.audit_filter import AuditFilter

    given = {"actor": actor, "account": account, "action": action, "from": start, "to": end}
    try:
        where = list(AuditFilter.model_validate(given).conditions())
    except ValidationError as error:
        faults = invalid_fields(error.errors(), lambda at: f"--{at[0]}" if at else "")
        raise InvalidInputError("invalid-input", faults) from error
    with open_installation() as installation:
        stores = map(installation.store, SCHEMAS)
        trail = [entry for store in stores for entry in entries(store, 0, most, *where)]
    for entry in sorted(trail, key=lambda each: each.at, reverse=True)[:most]:
        print(msgspec.json.encode(entry).decode())
