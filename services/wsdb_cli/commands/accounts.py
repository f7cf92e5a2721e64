"""`wsdb accounts`"""

from typing import TYPE_CHECKING, Annotated

import typer

from wsdb_cli.opening import open_site
from wsdb_cli.terminal import printable, say

if TYPE_CHECKING:
    from wsdb_cli.site import Site
    from wsdb_events.v1.registry_pb2 import AccountState

app = typer.Typer(help="Suspend and reinstate accounts.", no_args_is_help=True)


@app.command()
def suspend(
    account: str, reason: Annotated[str, typer.Option(help="Its holder is shown this.")]
) -> None:
    """Stop an account's keys from working, and its protections from applying."""
    from wsdb_registry.accounts import Accounts

    with open_site("registry", "ingestion") as site:
        _tell_ingestion(site, Accounts(site.store("registry")).suspend(account, reason))
    say(f"{account} is suspended. `wsdb accounts reinstate {account}` undoes that.")


@app.command()
def reinstate(account: str) -> None:
    """Give a suspended account back its keys and protections."""
    from wsdb_registry.accounts import Accounts

    with open_site("registry", "ingestion") as site:
        _tell_ingestion(site, Accounts(site.store("registry")).reinstate(account))
    say(f"{account} is reinstated.")


@app.command()
def suspended() -> None:
    """Show the suspended accounts."""
    from wsdb_registry.accounts import Accounts

    with open_site() as site:
        for each in Accounts(site.store("registry")).suspensions():
            print(printable(f"{each.suspended_at:%Y-%m-%d}  {each.account}  {each.reason}"))


def _tell_ingestion(site: "Site", state: "AccountState") -> None:
    """No server may be running to pass the event on, and `wsdb channels` needs none."""
    from wsdb_ingestion.registrations.suspensions import apply_account_state
    from wsdb_runtime.clock import system_clock

    with site.store("ingestion").write() as connection:
        apply_account_state(connection, site.rules, state, system_clock())
