"""`wsdb callsigns`"""

from typing import Annotated

import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say, warn
from wsdb_runtime.errors import InvalidInputError, invalid_fields

app = typer.Typer(help="Approve the call signs that accounts book under.", no_args_is_help=True)

Account = Annotated[str, typer.Option(help="The account that holds the licence.")]


@app.command()
def approve(callsign: str, account: Account) -> None:
    """Let an account book under a call sign, where WSDB_REQUIRE_APPROVED_CALLSIGNS is set."""
    from pydantic import ValidationError

    from wsdb_ingestion.registrations.approvals import ApprovalRequest, Approvals

    try:
        request = ApprovalRequest(account=account, callsign=callsign)
    except ValidationError as error:
        faults = invalid_fields(error.errors(), ".".join)
        raise InvalidInputError("invalid-input", faults) from error
    with open_installation() as installation:
        Approvals(installation.store("ingestion")).approve(request)
    say(f"{request.callsign} is approved for {request.account}.")


@app.command()
def withdraw(callsign: str, account: Account) -> None:
    """End an approval. Registrations made under it stay in force, and are flagged."""
    from wsdb_ingestion.registrations.approvals import Approvals

    with open_installation() as installation:
        flagged = Approvals(installation.store("ingestion")).withdraw(account, callsign)
    say("Withdrawn.")
    if flagged:
        warn(f"registrations still in force under it, and now flagged for review: {flagged}")


@app.command("list")
def list_approvals() -> None:
    """Show the approved call signs, and their accounts."""
    from wsdb_ingestion.registrations.approvals import Approvals
    from wsdb_runtime.http.paging import Paging

    with open_installation() as installation:
        for each in Approvals(installation.store("ingestion")).listed(Paging(limit=2**31 - 1)):
            print(printable(f"{each.approved_at:%Y-%m-%d}  {each.callsign:<10}  {each.account}"))
