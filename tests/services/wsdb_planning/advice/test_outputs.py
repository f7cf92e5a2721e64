"""What the commands print of advice. Users' names stay text in each form."""

import csv
import io
import re
from xml.etree import ElementTree

import pytest

from tests.services.wsdb_planning.advice.conftest import CENTRE
from tests.services.wsdb_planning.advice.test_networks import TOWER, site
from tests.support.worlds import away
from wsdb.offline.advising import plan_network, with_noise
from wsdb_cli.output.channel_table import print_answer
from wsdb_cli.output.network_files import network_csv, network_kml
from wsdb_cli.output.network_tables import print_network
from wsdb_planning.advice.networks import checked_network

NAME = "=[red]<b>&\x1b"


@pytest.fixture(scope="module")
def answer(world):
    sites = [TOWER, site(NAME, 180, 15), site("Silo", 90, 9, 60)]
    return plan_network(world.planner, checked_network(sites))


def test_the_table_gives_a_conclusion_and_what_stands_in_the_way(answer, capsys):
    print_network(answer, answer.channels[0])
    text = capsys.readouterr().out
    assert f"The best is channel {answer.channels[0].channel}" in text
    assert "Channel 30, closed at Silo" in text
    assert "Channel 20, closed" not in text  # it is closed everywhere, at any height
    assert "=[red]<b>&?" in text
    assert "A prediction" in text


def test_the_csv_has_a_row_for_each_site(answer):
    best = answer.channels[0]
    tower, named, _ = csv.DictReader(io.StringIO(network_csv(answer, best)))
    assert (tower["max_eirp_dbm"], named["name"]) == ("42", "'=[red]<b>&?")
    assert float(named["predicted_margin_db"]) == best.links[0].margin_db


def test_the_kml_joins_each_customer_to_the_tower(answer):
    root = ElementTree.fromstring(network_kml(answer, answer.channels[0]))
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
