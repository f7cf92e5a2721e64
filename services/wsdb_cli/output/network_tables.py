"""A network's plan as tables: the channels, best first, and then the links on one of them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.progress import Progress as ProgressBar
from rich.table import Table

from wsdb_cli.output.terminal import printable, stderr, table_console
from wsdb_planning.advice.network_answer import NetworkAnswer, NetworkChannel, NetworkObstacle
from wsdb_planning.progress import Progress

MOST_NEAR_MISSES = 5


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    with ProgressBar(console=stderr, transient=True, disable=not stderr.is_terminal) as bar:
        task = bar.add_task("")
        yield lambda step: bar.update(
            task, description=step.doing, completed=step.done, total=step.total
        )


def print_network(answer: NetworkAnswer, shown: NetworkChannel) -> None:
    console = table_console()
    if answer.demo:
        console.print("DEMO DATA", style="bold black on yellow")
    console.print(printable(answer.summary), style="bold")
    if common := [each for each in answer.channels if each.is_common]:
        console.print(_channel_table(answer, common))
    for run in answer.runs:
        margin = "" if run.worst_margin_db is None else f", worst margin {run.worst_margin_db} dB"
        span = f"{run.start_hz // 10**6}-{run.stop_hz // 10**6} MHz"
        console.print(f"For bonding: {run.channels[0]}-{run.channels[-1]} ({span}){margin}")
    if shown.links:
        console.print(f"\nLinks on channel {shown.channel}", style="bold")
        console.print(_link_table(answer, shown))
    for channel in [shown, *_near_misses(answer, shown)]:
        for obstacle in channel.obstacles:
            console.print(printable(f"Channel {channel.channel}, {_in_words(obstacle)}"))
    console.print(f"{answer.prediction} Data version {answer.data_version}.", style="dim")


def _near_misses(answer: NetworkAnswer, shown: NetworkChannel) -> list[NetworkChannel]:
    """Channels that are closed at a few sites. Those that a height would open widest go first."""

    def cured_dbm(channel: NetworkChannel) -> float:
        return min(each.cure_eirp_dbm or 0 for each in channel.obstacles)

    near = [c for c in answer.channels if c.obstacles and not c.is_common and c is not shown]
    if answer.channels[0].is_common:  # then one that stays closed at most sites is of no interest
        near = [c for c in near if cured_dbm(c) or 2 * c.closed_sites <= len(answer.sites)]
    near.sort(key=cured_dbm, reverse=True)
    return near[:MOST_NEAR_MISSES]


def _in_words(obstacle: NetworkObstacle) -> str:
    advice = "No height tried cures that."
    if height_m := obstacle.cure_height_m:
        advice = f"An antenna {height_m:g} m up would cure that, at {obstacle.cure_eirp_dbm:g} dBm."
    return f"{obstacle.kind} at {obstacle.name}: {obstacle.reason}. {advice}"


def _channel_table(answer: NetworkAnswer, channels: list[NetworkChannel]) -> Table:
    rows = (
        (
            each.channel,
            f"{each.start_hz // 10**6}-{each.stop_hz // 10**6}",
            each.tower_eirp_dbm,
            each.worst_snr_db,
            each.worst_margin_db,
            each.weak_links,
            each.worst_site and answer.sites[each.worst_site].name,
            each.strongest_station and each.strongest_station.callsign,
        )
        for each in channels
    )
    headings = "Ch", "MHz", "Tower dBm", "S/N dB", "Margin dB", "Weak", "Worst link", "Strongest TV"
    return _table(headings, rows, text_columns=(6, 7))


def _link_table(answer: NetworkAnswer, channel: NetworkChannel) -> Table:
    rows = (
        (
            (site := answer.sites[link.site]).name,
            f"{site.distance_km:.1f}",
            f"{site.height_m:.3g}",
            "clear" if site.is_line_of_sight else "blocked",
            link.max_eirp_dbm,
            link.loss_db,
            link.down_snr_db,
            link.up_snr_db,
            link.margin_db,
        )
        for link in channel.links
    )
    headings = "Customer", "km", "m up", "Sight", "dBm", "Loss", "S/N down", "S/N up", "Margin"
    return _table(headings, rows, text_columns=(0, 3))


def _table(
    headings: Iterable[str], rows: Iterable[Iterable[object]], text_columns: tuple[int, ...]
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="left" if number in text_columns else "right")
    for row in rows:
        table.add_row(*("-" if cell is None else printable(str(cell)) for cell in row))
    return table
