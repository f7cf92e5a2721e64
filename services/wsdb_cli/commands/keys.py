"""`wsdb keys`"""

from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say, warn
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import InvalidInputError, invalid_fields

if TYPE_CHECKING:
    from pydantic import BaseModel

    from wsdb_registry.accounts.keys import NewKey

M = TypeVar("M", bound="BaseModel")
KeyId = Annotated[str, typer.Argument(help="The key's id, or the key itself.")]
Expiry = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="When it stops working. UTC unless it says otherwise."),
]

app = typer.Typer(help="Make, list, replace and revoke API keys.", no_args_is_help=True)


@app.command()
def create(
    role: Annotated[Role, typer.Option(help="What the key may do.")],
    account: Annotated[
        str | None, typer.Option(help="Keys of one account share records. Default: a new one.")
    ] = None,
    label: Annotated[str, typer.Option(help="Says what it is for.")] = "",
    expires_at: Expiry = None,
    fcc_id: Annotated[str | None, typer.Option(help="Of the radio that --serial names.")] = None,
    serial: Annotated[str | None, typer.Option(help="Bind a device key to this one radio.")] = None,
) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again."""
    from wsdb_registry.accounts.key_terms import KeyRequest
    from wsdb_registry.accounts.keys import Keys

    radio = {"fcc_id": fcc_id, "serial": serial}
    asked = _checked(KeyRequest, role=role, label=label, expires_at=expires_at, **radio)
    with open_installation("registry") as installation:
        keys = Keys(installation.store("registry"))
        _show(keys.create(role, account, asked.label, asked.expires_at, asked.radio))


@app.command()
def replace(
    key_id: KeyId,
    overlap_hours: Annotated[float, typer.Option(help="How long the old key still works.")] = 24,
    expires_at: Expiry = None,
) -> None:
    """Print a new key with another's role, account, label and radio."""
    from wsdb_registry.accounts.key_terms import KeyReplacement
    from wsdb_registry.accounts.keys import Keys, id_in

    asked = _checked(KeyReplacement, overlap_hours=overlap_hours, expires_at=expires_at)
    with open_installation("registry") as installation:
        keys = Keys(installation.store("registry"))
        _show(keys.replace(id_in(key_id), asked.overlap, asked.expires_at))


@app.command("list")
def list_keys(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Show each key's id, role, state, account, label, radio, expiry and last use."""
    from wsdb_registry.accounts.keys import Keys

    with open_installation() as installation:
        records = Keys(installation.store("registry")).all()
    if as_json:
        print(msgspec.json.encode(records).decode())
        return
    for key in records:
        notes = (
            key.account,
            key.label,
            key.serial and f"bound to {key.fcc_id} {key.serial}",
            key.expires_at and f"until {key.expires_at:%Y-%m-%d %H:%M} UTC",
            key.last_used_at and f"last used {key.last_used_at:%Y-%m-%d}",
        )
        head = f"{key.id}  {key.role:<11}  {key.created_at:%Y-%m-%d}  {key.state:<7}"
        print(printable("  ".join([head, *(str(each) for each in notes if each)])))


@app.command()
def revoke(key_id: KeyId) -> None:
    """Stop a key from working, on every replica."""
    from wsdb_registry.accounts.keys import Keys, id_in

    with open_installation("registry") as installation:
        warning = Keys(installation.store("registry")).revoke(id_in(key_id))
    say(f"Key {id_in(key_id)} is revoked.")
    if warning:
        warn(warning)


def _checked(model: type[M], **options: Any) -> M:
    from pydantic import ValidationError

    try:
        return model(**options)
    except ValidationError as error:
        faults = invalid_fields(
            error.errors(), lambda at: f"--{at[0]}".replace("_", "-") if at else ""
        )
        raise InvalidInputError("invalid-input", faults) from error


def _show(made: "NewKey") -> None:
    say(f"Key {made.id}, role {made.role}, account {made.account}")
    for warning in made.warnings:
        warn(warning)
    print(made.key)
