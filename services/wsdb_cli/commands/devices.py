"""`wsdb devices`"""

from typing import Annotated

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say

app = typer.Typer(help="Settle which account a fixed device belongs to.", no_args_is_help=True)


@app.command()
def conflicts() -> None:
    """Print a line of JSON for each claim to a device that another account has registered."""
    from wsdb_registry.conflicts import list_conflicts

    with open_installation() as installation, installation.store("registry").read() as connection:
        for each in list_conflicts(connection):
            print(msgspec.json.encode(each).decode())


@app.command()
def move(
    fcc_id: str, serial: str, account: Annotated[str, typer.Option(help="Its true owner.")]
) -> None:
    """Give a registered device to another account."""
    from wsdb_registry.devices import Devices

    with open_installation("registry") as installation:
        Devices(installation.store("registry"), installation.rules).move(fcc_id, serial, account)
    say(f"Moved to {account}.")


@app.command()
def dismiss(
    fcc_id: str, serial: str, account: Annotated[str, typer.Option(help="The claimant.")]
) -> None:
    """Turn down a claim, and leave the device where it is."""
    from wsdb_registry.conflicts import dismiss_claim

    with open_installation() as installation, installation.store("registry").write() as connection:
        dismiss_claim(connection, fcc_id, serial, account)
    say("Dismissed.")
