"""A network's plan as tables: its channels, its survey, and then each tower's links."""

from collections.abc import Iterable, Mapping

from rich import box
from rich.table import Table

from wsdb_cli.output.terminal import printable, table_console
from wsdb_planning.advice.network_answer import (
    NetworkAnswer,
    NetworkChannel,
    NetworkObstacle,
    NetworkSurvey,
    ObstacleKind,
)

MOST_NEAR_MISSES = 5


def print_network(answer: NetworkAnswer, shown: Mapping[int, NetworkChannel]) -> None:
    """Prints a plan. `shown` has the channel to list for each tower, by the tower's site."""
    console = table_console()
    if answer.demo:
        console.print("DEMO DATA", style="bold black on yellow")
    first, *others = shown.values()
    is_planned = shown == answer.planned()
    console.print(printable(answer.summary if is_planned else first.summary), style="bold")
    if others:
        console.print(_tower_table(answer, shown))
    elif common := [each for each in answer.channels if each.is_common]:
        console.print(_channel_table(answer, common))
    for run in answer.runs:
        margin = "" if run.worst_margin_db is None else f", worst margin {run.worst_margin_db} dB"
        span = f"{run.start_hz // 10**6}-{run.stop_hz // 10**6} MHz"
        console.print(f"For bonding: {run.channels[0]}-{run.channels[-1]} ({span}){margin}")
    if answer.survey:
        console.print(f"\n{printable(answer.survey.summary)}", style="bold")
        console.print(_survey_table(answer.survey))
    for tower, own in shown.items():
        if own.links:
            whose = f", from {printable(answer.sites[tower].name)}" if others else ""
            console.print(f"\nLinks on channel {own.channel}{whose}", style="bold")
            console.print(_link_table(answer, own))
        for channel in [own] if others else [own, *_near_misses(answer, own)]:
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
    is_closed = obstacle.kind is ObstacleKind.CLOSED
    advice = "No lower antenna opens it." if is_closed else "No taller mast was tried."
    if height_m := obstacle.cure_height_m:
        advice = f"An antenna {height_m:g} m up would cure that, at {obstacle.cure_eirp_dbm:g} dBm."
    elif obstacle.tried:
        tried = (
            f"{each.height_m:g} m "
            + ("closes it" if each.margin_db is None else f"gives {each.margin_db} dB")
            for each in obstacle.tried
        )
        advice = f"No mast that was tried cures that: {', '.join(tried)}."
    if obstacle.remedies:
        advice += f" What would help: {'; '.join(obstacle.remedies)}."
    return f"{obstacle.kind} at {obstacle.name}: {obstacle.reason}. {advice}"


def _tower_table(answer: NetworkAnswer, shown: Mapping[int, NetworkChannel]) -> Table:
    rows = (
        (
            answer.sites[tower.site].name,
            tower.channel and f"{tower.channel}{' pinned' * tower.is_pinned}",
            (own := shown[tower.site]).tower_eirp_dbm,
            len(tower.customers),
            own.worst_margin_db,
            own.marginal_links,
            own.weak_links,
        )
        for tower in answer.towers
    )
    headings = "Tower", "Ch", "dBm", "Customers", "Margin dB", "Marginal", "Weak"
    return _table(headings, rows, text_columns=(0,))


def _survey_table(survey: NetworkSurvey) -> Table:
    rows = (
        (
            each.name,
            "no link" if each.measured_snr_db is None else each.measured_snr_db,
            each.predicted_snr_db,
            each.corrected_snr_db,
            "disagrees" if each.disagrees else "",
        )
        for each in survey.sites
    )
    return _table(("Site", "S/N measured", "Predicted", "Corrected", ""), rows, text_columns=(0, 4))


def _channel_table(answer: NetworkAnswer, channels: list[NetworkChannel]) -> Table:
    rows = (
        (
            each.channel,
            f"{each.start_hz // 10**6}-{each.stop_hz // 10**6}",
            each.tower_eirp_dbm,
            each.worst_snr_db,
            each.worst_margin_db,
            each.marginal_links,
            each.weak_links,
            None if each.worst_site is None else answer.sites[each.worst_site].name,
            each.strongest_station and each.strongest_station.callsign,
        )
        for each in channels
    )
    headings = "Ch", "MHz", "Tower dBm", "S/N dB", "Margin dB", "Marginal", "Weak"
    return _table((*headings, "Worst link", "Strongest TV"), rows, text_columns=(7, 8))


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
            None if link.chance is None else f"{link.chance:.0%}",
        )
        for link in channel.links
    )
    headings = "Customer", "km", "m up", "Sight", "dBm", "Loss", "S/N down", "S/N up", "Margin"
    return _table((*headings, "Chance"), rows, text_columns=(0, 3))


def _table(
    headings: Iterable[str], rows: Iterable[Iterable[object]], text_columns: tuple[int, ...]
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="left" if number in text_columns else "right")
    for row in rows:
        table.add_row(*("-" if cell is None else printable(str(cell)) for cell in row))
    return table
