"""`wsdb enrol`"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from wsdb_cli.output.terminal import printable, say, warn
from wsdb_runtime.errors import InvalidInputError, UnavailableError

QUIET_S = 120  # a large workbook is read with no word of progress

ForAll = Annotated[str | None, Option(rich_help_panel="For rows that give none")]


def enrol(
    file: Annotated[Path, Argument(help="A CSV or .xlsx list, with the column serial.")],
    key: Annotated[
        str, Option(envvar="WSDB_KEY", prompt=True, hide_input=True, help="An operator's key.")
    ],
    keys_to: Annotated[
        Path | None, Option(help="Enrol, and write the keys to this new file. Default: preview.")
    ] = None,
    url: Annotated[str, Option(help="The server.")] = "http://127.0.0.1:8000",
    replace_unused_keys: Annotated[
        bool, Option("--replace-unused-keys", help="For when a file of keys is lost.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON a row.")] = False,
    fcc_id: ForAll = None,
    owner: ForAll = None,
    contact_name: ForAll = None,
    contact_address: ForAll = None,
    contact_phone: ForAll = None,
    contact_email: ForAll = None,
) -> None:
    """Preview a list of radios, or register them and make a key for each, on a running server."""
    options = {"fcc_id": fcc_id, "owner": owner, "replace_unused_keys": replace_unused_keys}
    options |= {"contact_name": contact_name, "contact_address": contact_address}
    options |= {"contact_phone": contact_phone, "contact_email": contact_email, "progress": True}
    given = {name: value for name, value in options.items() if value}
    route = f"{url.rstrip('/')}/v1/enrolments{'' if keys_to else '/preview'}"
    with ExitStack() as stack:
        if keys_to:  # first, so that no key is made that cannot be kept
            key_file = stack.enter_context(open(keys_to, "xb", opener=_for_its_owner))
            stack.callback(lambda: None if key_file.tell() else keys_to.unlink())
        answer = _ask(route, key.strip(), given, file)
        if keys_to:
            key_file.write(answer["key_file"].encode())
    for row in answer["rows"]:
        if as_json:
            print(json.dumps(row))
        elif said := [f"LEFT OUT: {row['problem']}"] if row["problem"] else row["notes"]:
            sheet = row["sheet"].replace("the list", file.name, 1)
            where = ", ".join(filter(None, (f"{sheet} line {row['line']}", row["serial"])))
            print(printable(f"{where}: {'; '.join(said)}"))
    for warning in answer["warnings"]:
        warn(warning)
    counts = "Registrations: {registrations:,}. New keys: {keys:,}. Rows left out: {left_out:,}."
    say(counts.format_map(answer))
    if keys_to:
        say(f"The keys are in {keys_to}, and cannot be shown again.")
    else:
        say("This is a preview. To enrol, add --keys-to FILE.")
    if answer["left_out"]:
        raise Exit(1)


def _for_its_owner(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _ask(route: str, key: str, options: dict[str, Any], file: Path) -> Any:
    import httpx

    from wsdb_cli.output.progress import progress_bar
    from wsdb_planning.progress import Progress
    from wsdb_runtime.http.middleware import MOST_LIST_BYTES

    with file.open("rb") as opened:
        if len(body := opened.read(MOST_LIST_BYTES + 1)) > MOST_LIST_BYTES:
            message = f"{file.name} is over {MOST_LIST_BYTES >> 20} MiB; divide it"
            raise InvalidInputError("bad-file", message)
    headers = {"Authorization": f"Bearer {key}"}
    try:
        with (
            progress_bar() as report,
            httpx.stream(
                "POST", route, params=options, content=body, headers=headers, timeout=QUIET_S
            ) as reply,
        ):
            if not reply.is_success:
                raise InvalidInputError("refused", json.loads(reply.read())["detail"])
            for name, data in _events_in(reply.iter_bytes()):
                if name == "answer":
                    return data
                if name == "problem":
                    raise InvalidInputError("refused", data["detail"])
                report(Progress(**data))
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, KeyError) as error:
        raise UnavailableError("unreachable", f"{route} gave no answer; try again") from error
    raise UnavailableError("unreachable", f"{route} was cut off; try again")


def _events_in(chunks: Iterable[bytes]) -> Iterator[tuple[str, Any]]:
    rest = b""
    for chunk in chunks:
        *blocks, rest = (rest + chunk).split(b"\n\n")
        for block in blocks:
            name, _, data = block.partition(b"\ndata: ")
            yield name.removeprefix(b"event: ").decode(), json.loads(data)
