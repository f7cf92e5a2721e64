"""A planning answer as a table that an installer can read at a glance."""

from rich import box
from rich.table import Table
from rich.text import Text

from wsdb_cli.output.terminal import printable, table_console
from wsdb_planning.answers.answer import PlannedChannel, PlanningAnswer
from wsdb_planning.answers.noise_answer import ChannelNoise
from wsdb_rules.channels import Band
from wsdb_rules.devices import DeviceClass
from wsdb_rules.nominal_powers import nominal_power
from wsdb_runtime.errors import listed

BAND_NAMES = {Band.LOW_VHF: "low VHF", Band.HIGH_VHF: "high VHF", Band.UHF: "UHF"}


def print_answer(answer: PlanningAnswer) -> None:
    console = table_console()
    roomy = [BAND_NAMES[band] for band, is_roomy in answer.less_congested.items() if is_roomy]
    if answer.demo:
        console.print("DEMO DATA", style="bold black on yellow")
    if answer.name:
        console.print(printable(answer.name), style="bold underline")
    place, heights = f"{answer.lat:.5f}, {answer.lon:.5f}", f"{answer.height_m:g} m above ground"
    if answer.inner_area:
        place = f"any point of the fence around {place}"
    console.print(f"{answer.device} at {place}, {heights}, HAAT {answer.haat_m:g} m", style="bold")
    console.print(f"Less congested: {', '.join(roomy) or 'no band'}")
    console.print(_summary(answer), style="bold")
    console.print(_table(answer))
    for bonded in answer.bonded:
        channels = f"{bonded.channels[0]}-{bonded.channels[-1]}"
        span = f"{bonded.start_hz // 10**6}-{bonded.stop_hz // 10**6} MHz"
        console.print(f"Across channels {channels}: {bonded.max_eirp_dbm} dBm in {span}")
    if (gap := answer.duplex_gap).max_eirp_dbm:
        console.print(
            f"Duplex gap: {gap.max_eirp_dbm} dBm"
            f" in {gap.start_hz // 10**6}-{gap.stop_hz // 10**6} MHz"
        )
    for run in answer.slots:
        console.print(
            f"{run.slots} slots of 100 kHz in {run.start_hz / 1e6:g}-{run.stop_hz / 1e6:g} MHz"
        )
    if answer.needs_notice and any(each.max_eirp_dbm for each in answer.channels):
        stations = ", ".join(f"{each.callsign} ({each.channel})" for each in answer.notify)
        notice = f"Above 250 m HAAT, give four days' notice to: {stations or 'no station'}"
        console.print(printable(notice), style="yellow")
    if answer.noise:
        console.print(f"TV dBm is into 0 dBi. {answer.noise.prediction}", style="dim")
    tiles = listed([f"{each.name} ({each.resolution_arcsec:g}″)" for each in answer.terrain], 4)
    basis = f"Rules: {answer.rules}. Data version {answer.data_version}. Terrain: {tiles}."
    console.print(printable(basis), style="dim")


def _summary(answer: PlanningAnswer) -> str:
    powers = {each.channel: each.max_eirp_dbm for each in answer.channels if each.max_eirp_dbm}
    if not powers:
        return "No channel is open."
    best_dbm = max(powers.values())
    best = ", ".join(str(channel) for channel, dbm in powers.items() if dbm == best_dbm)
    return f"{len(powers)} of {len(answer.channels)} channels open; {best_dbm:g} dBm on {best}"


def _table(answer: PlanningAnswer) -> Table:
    has_gain = any(each.transmitter for each in answer.channels)
    is_narrowband = answer.device is DeviceClass.NARROWBAND
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    headings = ["Ch", "MHz", "dBm", "", *(["Conducted", "/100 kHz"] * has_gain)]
    noise = {each.channel: each for each in answer.noise.channels} if answer.noise else {}
    headings += ["TV dBm", "from"] * bool(noise)
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("Limited by")
    for each in answer.channels:
        dbm, transmitter = each.max_eirp_dbm, each.transmitter
        cells = [
            str(each.channel),
            f"{each.start_hz // 10**6}-{each.stop_hz // 10**6}",
            f"{dbm:g}" if dbm else "-",
            "" if dbm is None else "/100 kHz" if is_narrowband else nominal_power(dbm),
        ]
        if transmitter:
            cells += [f"{transmitter.conducted_dbm:g}", f"{transmitter.density_dbm:g}"]
        elif has_gain:
            cells += ["", ""]
        if noise:
            cells += _noise_cells(noise[each.channel])
        table.add_row(*cells, _reason(each), style=_colour(dbm, is_narrowband))
    return table


def _noise_cells(noise: ChannelNoise) -> list[str]:
    """A level from which a station is left out is only a lower bound."""
    if noise.strongest is None:
        return ["-" if noise.is_complete else "?", ""]
    bound = "" if noise.is_complete else "≥"
    return [f"{bound}{noise.noise_dbm:.0f}", printable(noise.strongest.callsign)]


def _reason(channel: PlannedChannel) -> Text:
    first, others = channel.limited_by[0], len(channel.limited_by) - 1
    reason = printable(first.reason) + (f" (+{others})" if others else "")
    return Text.assemble(reason, (f"  {first.rule}", "dim"))


def _colour(dbm: float | None, is_narrowband: bool) -> str:
    return "dim" if dbm is None else "green" if dbm >= 36 or is_narrowband else "yellow"
