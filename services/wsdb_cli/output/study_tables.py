"""A study as tables: the whole area, and then its counties or, if there are many, its states."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from rich import box
from rich.table import Table

from wsdb_cli.output.terminal import printable, table_console
from wsdb_geo.places.regions import REGIONS
from wsdb_planning.studies.answer import PeopleCounted, PeopleServed, Study
from wsdb_rules.nominal_powers import nominal_power

_BANDS = {"all": "TV", "vhf": "VHF", "uhf": "UHF", "low_vhf": "low VHF", "high_vhf": "high VHF"}


def print_study(study: Study) -> None:
    console = table_console()
    if study.demo:
        console.print("DEMO DATA", style="bold black on yellow")
    power = f"{study.min_eirp_dbm:g} dBm ({nominal_power(study.min_eirp_dbm)})"
    console.print(
        printable(
            f"People in {study.area} with a {_BANDS[study.band]} channel of at least {power},"
            f" for a {study.device} radio {study.height_m:g} m up"
        ),
        style="bold",
    )
    groups = list(_groups(study))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_footer=len(groups) > 1)
    cells = [{"": name, **_cells(study, counties)} for name, counties in groups]
    for heading, total in {"": "All", **_cells(study, [study])}.items():
        table.add_column(printable(heading), total, justify="right" if heading else "left")
    for row in cells:
        table.add_row(*map(printable, row.values()))
    console.print(table)
    console.print(printable(_basis(study)), style="dim")


def _groups(study: Study) -> Iterator[tuple[str, Sequence[PeopleCounted]]]:
    if len({each.state for each in study.counties}) == 1:
        return ((each.name, [each]) for each in study.counties)
    states = groupby(study.counties, attrgetter("state"))
    return ((REGIONS[state], list(own)) for state, own in states)


def _cells(study: Study, parts: Sequence[PeopleCounted]) -> dict[str, str]:
    def total(name: str) -> str:
        return f"{sum(map(attrgetter(name), parts)):,}"

    cells = {"People": total("population"), **_served(study.rules, parts)}
    if study.against_rules:
        # The same set may be given twice, and each column needs a heading of its own.
        name = study.against_rules + " " * (study.against_rules == study.rules)
        cells |= _served(name, [each.against for each in parts if each.against])
        cells["Gained"] = total("against.population_gained")
        cells["Lost"] = total("against.population_lost")
    if study.population_without_terrain:
        cells["No terrain"] = total("population_without_terrain")
    if study.population_outside_coverage:
        cells["Not covered"] = total("population_outside_coverage")
    return cells


def _served(rules: str, parts: Sequence[PeopleServed]) -> dict[str, str]:
    served = sum(each.population_served for each in parts)
    answered = served + sum(each.population_unserved for each in parts)
    channels = sum(n * people for e in parts for n, people in enumerate(e.population_by_channels))
    return {
        f"Served:\n{rules}": f"{served:,} {served / answered:6.1%}" if answered else "-",
        f"Channels:\n{rules}": f"{channels / answered:.1f}" if answered else "-",
    }


def _basis(study: Study) -> str:
    data, loaded_at = study.data, study.data.stations_checked_at
    return (
        f"{study.method} Shares and mean numbers of channels are of the others.\n"
        f"Data version {data.data_version}"
        f"{f', stations loaded {loaded_at:%Y-%m-%d}' if loaded_at else ''};"
        f" {data.terrain_tiles:,} terrain tiles ({data.terrain_digest});"
        f" {data.centres:,} centres from {', '.join(data.population_files)}."
    )
