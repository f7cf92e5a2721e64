"""What the commands print of advice. Users' names stay text in each form."""

import csv
import io
import re
from xml.etree import ElementTree

import pytest

import wsdb
from tests.services.wsdb_planning.advice.conftest import CENTRE
from tests.services.wsdb_planning.advice.test_networks import TOWER, site
from tests.support.site_files import write_workbook
from tests.support.worlds import away
from wsdb.offline.advising import plan_network, with_noise
from wsdb_cli.output.channel_table import print_answer
from wsdb_cli.output.network_files import network_csv, network_kml
from wsdb_cli.output.network_tables import print_network
from wsdb_planning.advice.network_question import checked_network

NAME = "=[red]<b>&\x1b"


@pytest.fixture(scope="module")
def answer(world):
    sites = [TOWER, site(NAME, 180, 15), site("Silo", 90, 9, 60)]
    return plan_network(world.planner, checked_network(sites))


def test_the_table_gives_a_conclusion_and_what_stands_in_the_way(answer, capsys):
    print_network(answer, answer.planned())
    text = capsys.readouterr().out
    assert f"The best is channel {answer.channels[0].channel}" in text
    assert "Channel 30, closed at Silo" in text
    assert "Channel 20, closed" not in text  # it is closed everywhere, at any height
    assert "=[red]<b>&?" in text
    assert "A prediction" in text


def test_the_table_for_another_channel_concludes_about_that_one(answer, capsys):
    print_network(answer, {0: answer.channels[3]})
    assert capsys.readouterr().out.startswith(f"On channel {answer.channels[3].channel}, ")


def test_several_towers_and_a_survey_are_in_the_table_and_the_files(world, capsys):
    towers = [site("East", 90, 5, 30, is_tower=True), site("West", 270, 5, 30, is_tower=True)]
    sites = [*towers, site("A", 270, 8, measured_snr_db=8), site("B", 90, 8, has_no_link=True)]
    answer = plan_network(world.planner, checked_network(sites, lowest_channel=14))
    east, west = (each.channel for each in answer.towers)
    print_network(answer, answer.planned())
    text = " ".join(capsys.readouterr().out.split())
    for words in (f"Links on channel {west}, from West", "A survey of 1 site", "B no link"):
        assert words in text
    *_, a, b = csv.DictReader(io.StringIO(network_csv(answer, answer.planned())))
    assert (a["served_by"], a["channel"], a["verdict"]) == ("West", str(west), "marginal")
    assert (b["served_by"], b["channel"], b["predicted_chance"]) == ("East", str(east), "0")
    root = ElementTree.fromstring(network_kml(answer, answer.planned()))
    starts = [e.text.split(",")[0] for e in root.iterfind(".//{*}LineString/{*}coordinates")]
    assert starts == [str(answer.sites[1].lon), str(answer.sites[0].lon)]


def test_the_csv_has_a_row_for_each_site(answer):
    best = answer.channels[0]
    tower, named, _ = csv.DictReader(io.StringIO(network_csv(answer, answer.planned())))
    assert (tower["max_eirp_dbm"], named["name"]) == ("42", "'=[red]<b>&?")
    assert float(named["predicted_margin_db"]) == best.links[0].margin_db


def test_the_kml_joins_each_customer_to_the_tower(answer):
    root = ElementTree.fromstring(network_kml(answer, answer.planned()))
    names = [each.text for each in root.iterfind(".//{*}Placemark/{*}name")]
    lines = [each.text for each in root.iterfind(".//{*}LineString/{*}coordinates")]
    assert names == ["Tower", "=[red]<b>&?", "Silo"]
    assert [line.split()[0] for line in lines] == ["-100.5,39.5,30.0"] * 2


def test_a_table_of_channels_names_the_strongest_station_and_marks_what_is_unknown(world, capsys):
    print_answer(with_noise(world.planner, world.answer(*away(*CENTRE, 90, 3))))
    text = capsys.readouterr().out
    # 32.15 dBm, less the 96.1 dB of 3 km in free space at 509 MHz.
    assert re.search(r"^ *20 +506-512 +- +-64 +KBEAM ", text, re.MULTILINE)
    assert re.search(r"^ *9 +186-192 .* \? ", text, re.MULTILINE)
    assert "A prediction" in text


async def test_python_plans_from_dictionaries_or_a_file_even_inside_a_running_loop(world, tmp_path):
    database = wsdb.Database(world.planner)
    rows = [["lat", "lon", "height", "surroundings"], [*CENTRE, 100, "open"]]
    rows.append([39.45, -100.5, 20, "wooded"])
    sites = [dict(zip(rows[0], row, strict=True), height=f"{row[2]}ft") for row in rows[1:]]
    answer = database.network(sites, lowest_channel=14, excluded_channels=[14])
    assert answer.towers[0].channel > 14
    assert answer.channels[0].links[0].clutter_db > 5
    path = write_workbook(tmp_path / "sites.xlsx", Sites=rows)
    listed = database.network(path, feet=True, lowest_channel=14, excluded_channels=[14])
    assert (listed.channels, "read in feet" in listed.warnings[-1]) == (answer.channels, True)
    with pytest.raises(wsdb.RefusalError, match=r"sites\.0\.surroundings: 'moon' is not one of"):
        database.network([sites[0] | {"surroundings": "moon"}])
