"""`wsdb orders` and `wsdb audit`"""

from typing import Annotated

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say, warn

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
        f"Ordered. It reaches {models} certified model{'s' * (models != 1)}"
        f" and {devices} registered device{'s' * (devices != 1)}."
    )
    for warning in order.warnings:
        warn(warning)


@orders.command()
def lift(fcc_id: str, serial: Serial = "") -> None:
    """End an order."""
    from wsdb_registry.orders import Orders

    with open_installation("registry") as installation:
        Orders(installation.store("registry")).lift(fcc_id, serial)
    say("Lifted.")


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


def audit(most: Annotated[int, typer.Option(min=1, max=10**9, help="How many.")] = 100) -> None:
    """Print who changed what, newest first, as a line of JSON each."""
    from wsdb.installation import SCHEMAS
    from wsdb_runtime.access.audit import entries

    with open_installation() as installation:
        trail = [
            entry for service in SCHEMAS for entry in entries(installation.store(service), 0, most)
        ]
    for entry in sorted(trail, key=lambda each: each.at, reverse=True)[:most]:
        print(msgspec.json.encode(entry).decode())
