"""`wsdb members`"""

from typing import Annotated

import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say, warn
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import InvalidInputError, invalid_fields

app = typer.Typer(help="Invite, list and remove the people of accounts.", no_args_is_help=True)

_ADMIN = Principal("", Role.ADMIN, "")


@app.command()
def invite(
    email: str,
    role: Annotated[str, typer.Option(help="operator, licensee, broadcaster or admin.")],
    account: Annotated[str, typer.Option(help="It may be a new one.")],
) -> None:
    """Let whoever signs in with this verified email join an account."""
    from pydantic import ValidationError

    from wsdb_registry.accounts.members import Invitation, Members

    try:
        asked = Invitation.model_validate({"email": email, "role": role, "account": account})
    except ValidationError as error:
        raise InvalidInputError(
            "invalid-input", invalid_fields(error.errors(), " ".join)
        ) from error
    with open_installation() as installation:
        made = Members(installation.store("registry")).invite(_ADMIN, asked)
    say(f"{made.email} has until {made.lapses_at:%Y-%m-%d} to sign in to the console and accept.")
    for warning in made.warnings:
        warn(warning)


@app.command("list")
def list_members() -> None:
    """Show each member's id, role, account and email, and the open invitations."""
    from wsdb_registry.accounts.members import Members

    with open_installation() as installation:
        for each in Members(installation.store("registry")).all(_ADMIN):
            state = "invited" if each.lapses_at else "joined"
            print(f"{each.id}  {each.role:<11}  {state:<7}  {each.account}  {each.email}")


@app.command()
def remove(member_id: str) -> None:
    """Withdraw an invitation, or remove a member and end their sessions."""
    from wsdb_registry.accounts.members import Members

    with open_installation("registry") as installation:
        Members(installation.store("registry")).remove(_ADMIN, member_id)
    say("Removed. Any keys that they made still work; `wsdb audit --actor EMAIL` shows them.")
