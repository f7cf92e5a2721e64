"""`wsdb migrate` and `wsdb dead-letters`"""

import asyncio
from contextlib import aclosing
from typing import Annotated

import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable, say
from wsdb_runtime.errors import NotFoundError, shown

dead_letters = typer.Typer(help="Events that a service could not handle.", no_args_is_help=True)


def migrate() -> None:
    """Bring every store's tables up to date. Each service also does this for itself."""
    from wsdb.installation import SCHEMAS

    with open_installation() as installation:
        for service in SCHEMAS:
            installation.store(service)
    say("Every store is up to date.")


@dead_letters.command("list")
def list_letters() -> None:
    """Show those that have not been replayed, each with its reason."""
    from wsdb_runtime.messaging.dead_letters import waiting_letters

    async def show() -> None:
        async with aclosing(installation.new_bus()) as bus:
            for event in await waiting_letters(bus):
                letter, time = event.message, f"{event.time:%Y-%m-%dT%H:%M:%SZ}"
                where = f"{letter.service}  {letter.topic}  {letter.position}"
                print(printable(f"{letter.id}  {time}  {where}  {' '.join(letter.reason.split())}"))

    with open_installation() as installation:
        asyncio.run(show())


@dead_letters.command()
def replay(ids: Annotated[list[str], typer.Argument(help="As `list` shows them.")]) -> None:
    """Send them again, once the cause is mended. One that fails again comes back with a new id."""
    from wsdb_runtime.messaging import dead_letters as letters
    from wsdb_runtime.messaging.topics import TOPICS

    async def send_again() -> None:
        async with aclosing(installation.new_bus()) as bus:
            waiting = {event.key: event.message for event in await letters.waiting_letters(bus)}
            if unknown := [each for each in ids if each not in waiting]:
                raise NotFoundError(
                    "no-such-letter", f"no dead letter {shown(unknown[0])} is waiting"
                )
            for letter in (waiting[each] for each in dict.fromkeys(ids)):
                owner = TOPICS[letter.topic].owner
                await letters.replay(bus, letter, installation.store(owner) if owner else None)
                say(f"Replayed {letter.id} on {letter.topic}.")

    with open_installation() as installation:
        asyncio.run(send_again())
