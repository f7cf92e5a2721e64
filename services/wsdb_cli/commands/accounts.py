"""`wsdb accounts`"""

from typing import TYPE_CHECKING, Annotated

import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say

if TYPE_CHECKING:
    from wsdb.installation import Installation
    from wsdb_events.v1.registry_pb2 import AccountState

app = typer.Typer(help="Suspend and reinstate accounts.", no_args_is_help=True)


@app.command()
def suspend(
    account: str, reason: Annotated[str, typer.Option(help="Its holder is shown this.")]
) -> None:
    """Stop an account's keys from working, and its protections from applying."""
    from wsdb_registry.accounts.suspensions import Accounts

    with open_installation("registry", "ingestion") as installation:
        _tell_ingestion(
            installation, Accounts(installation.store("registry")).suspend(account, reason)
        )
    say(f"{account} is suspended. `wsdb accounts reinstate {account}` undoes that.")


@app.command()
def reinstate(account: str) -> None:
    """Give a suspended account back its keys and protections."""
    from wsdb_registry.accounts.suspensions import Accounts

    with open_installation("registry", "ingestion") as installation:
        _tell_ingestion(installation, Accounts(installation.store("registry")).reinstate(account))
    say(f"{account} is reinstated.")


@app.command()
def suspended() -> None:
    """Show the suspended accounts."""
    from wsdb_registry.accounts.suspensions import Accounts

    with open_installation() as installation:
        for each in Accounts(installation.store("registry")).suspensions():
            print(printable(f"{each.suspended_at:%Y-%m-%d}  {each.account}  {each.reason}"))


def _tell_ingestion(installation: "Installation", state: "AccountState") -> None:
    """No server may be running to pass the event on, and `wsdb channels` needs none."""
    from wsdb_ingestion.registrations.suspensions import apply_account_state
    from wsdb_runtime.clock import system_clock

    with installation.store("ingestion").write() as connection:
        apply_account_state(connection, installation.rules, state, system_clock())
