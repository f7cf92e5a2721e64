"""`wsdb keys`"""

from typing import Annotated

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say, warn
from wsdb_runtime.access.roles import Role

app = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


@app.command()
def create(
    role: Annotated[Role, typer.Option(help="What the key may do.")],
    account: Annotated[
        str | None, typer.Option(help="Keys of one account share records. Default: a new one.")
    ] = None,
) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again."""
    from wsdb_registry.accounts.keys import Keys

    with open_installation("registry") as installation:
        made = Keys(installation.store("registry")).create(role, account)
    say(f"Key {made.id}, role {made.role}, account {made.account}")
    print(made.key)


@app.command("list")
def list_keys(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Show each key's id, role and account."""
    from wsdb_registry.accounts.keys import Keys

    with open_installation() as installation:
        records = Keys(installation.store("registry")).all()
    if as_json:
        print(msgspec.json.encode(records).decode())
        return
    for key in records:
        state = "revoked" if key.revoked_at else "active"
        print(f"{key.id}  {key.role:<11}  {key.created_at:%Y-%m-%d}  {state:<7}  {key.account}")


@app.command()
def revoke(key_id: Annotated[str, typer.Argument(help="The key's id, or the key itself.")]) -> None:
    """Stop a key from working, on every replica."""
    from wsdb_registry.accounts.keys import Keys, id_in

    with open_installation("registry") as installation:
        warning = Keys(installation.store("registry")).revoke(id_in(key_id))
    say(f"Key {id_in(key_id)} is revoked.")
    if warning:
        warn(warning)
