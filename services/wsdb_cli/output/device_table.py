"""Devices on the terminal."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from rich import box
from rich.table import Table
from rich.text import Text

from wsdb_cli.output.terminal import printable, table_console
from wsdb_history.fleet.listing import FleetDevice, FleetTotals
from wsdb_history.fleet.reasons import StateReason
from wsdb_history.fleet.states import DeviceState
from wsdb_history.fleet.status import DeviceStatus, LastAnswer

_COLOURS = {
    DeviceState.BARRED: "red",
    DeviceState.REFUSED: "red",
    DeviceState.OVER_AIRTIME: "red",
    DeviceState.SERVED: "green",
}


def print_devices(devices: Sequence[FleetDevice]) -> None:
    if not devices:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for heading in ("Serial", "FCC ID", "Class", "State", "Answered (UTC)", "Account", "Owner"):
        table.add_column(heading, overflow="fold")
    for each in devices:
        seen = f"{each.last_seen_at:%Y-%m-%d %H:%M}" if each.last_seen_at else "never"
        serial, fcc_id, owner = map(printable, (each.serial, each.fcc_id, each.owner_name or ""))
        table.add_row(serial, fcc_id, each.device_class, _state(each), seen, each.account, owner)
    table_console().print(table)


def summary(totals: FleetTotals) -> str:
    if not totals.total:
        return "No device matches."
    states = ", ".join(f"{n:,} {_words(state)}" for state, n in totals.by_state.items() if n)
    lost = f" {totals.lost_channels:,} with lost channels." if totals.lost_channels else ""
    return f"{totals.total:,} device{'s' * (totals.total != 1)}: {states}.{lost}"


def print_status(device: DeviceStatus) -> None:
    facts: list[tuple[str, str | Text]] = [
        ("Device", f"{device.fcc_id} {device.serial} ({device.device_class})"),
        ("Account", device.account),
        ("State", _state(device)),
        *(("", _reason(each)) for each in device.reasons),
        ("Answered", _time(device.last_seen_at) if device.last_seen_at else "never"),
        ("Place", f"{device.lat:.5f}, {device.lon:.5f}"),
    ]
    if device.last_answer:
        facts.append(("Last answer", _powers(device.last_answer)))
    if refusal := device.last_refusal:
        words = f"{_time(refusal.at)}, PAWS error {refusal.code}: {refusal.message}"
        facts.append(("Last refusal", words))
    if record := device.registration:
        facts += [
            ("Antenna", f"{record.agl_m:g} m above ground, HAAT {record.haat_m:.1f} m"),
            ("Registered", _time(record.registered_at)),
            ("Owner", record.owner_name),
            ("Contact", ", ".join(record.contact.values())),
        ]
    if device.plan:
        facts.append(("Plan", f"{device.plan.id}, {_words(device.plan.status)}"))
    if device.other_accounts:
        facts.append(("Also used by", ", ".join(device.other_accounts)))
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in facts:
        table.add_row(name, printable(value) if isinstance(value, str) else value)
    table_console().print(table)


def _state(device: FleetDevice) -> Text:
    state = _words(device.state), _COLOURS.get(device.state, "yellow")
    return Text.assemble(state, (", lost channels" * device.has_lost_channels, "yellow"))


def _reason(reason: StateReason) -> str:
    times = {"since": reason.since, "until": reason.until}
    notes = [reason.rule] if reason.rule else []
    notes += [f"{word} {_time(time)}" for word, time in times.items() if time]
    return f"{reason.text} ({', '.join(notes)})" if notes else reason.text


def _powers(answer: LastAnswer) -> str:
    strongest_first = sorted(answer.first_powers_dbm.items(), key=lambda each: -each[1])
    by_power = [
        f"{dbm:g} dBm on {', '.join(str(channel) for channel, _ in same)}"
        for dbm, same in groupby(strongest_first, key=lambda each: each[1])
    ]
    gap = [f"{answer.duplex_gap_dbm:g} dBm in the duplex gap"] if answer.duplex_gap_dbm else []
    cut = [str(c) for c, dbm in strongest_first if answer.powers_dbm.get(c, 0) < dbm]
    later = [f"later in its schedule, less or none on {', '.join(cut)}"] if cut else []
    return "\n".join([*(by_power or ["no whole TV channel"]), *gap, *later])


def _time(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"


def _words(name: str) -> str:
    return name.replace("-", " ")
