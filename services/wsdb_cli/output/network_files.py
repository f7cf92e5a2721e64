"""A network's plan, as CSV for a spreadsheet or as KML for a globe.

Each function takes the channel to show for each tower, by the tower's site.
"""

import html
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from msgspec.structs import asdict

from wsdb_cli.output.terminal import printable
from wsdb_planning.advice.network_answer import NetworkAnswer, NetworkChannel
from wsdb_planning.advice.verdicts import Verdict
from wsdb_runtime.files.sheets import csv_text

_COLUMNS = (
    *("name", "lat", "lon", "height_m", "gain_dbi", "distance_km", "bearing_deg", "line_of_sight"),
    *("channel", "max_eirp_dbm", "predicted_loss_db", "predicted_down_snr_db"),
    *("predicted_up_snr_db", "predicted_margin_db", "obstacle", "cure_height_m"),
    *("cure_eirp_dbm", "warnings", "role", "served_by", "surroundings", "verdict"),
    *("predicted_chance", "remedies"),
)
_PREDICTED = ("loss_db", "down_snr_db", "up_snr_db", "margin_db", "chance")
# KML writes opacity, blue, green and red.
_COLOURS, _FAILS = {Verdict.SHOULD_WORK: "ff6e6e0b", Verdict.MARGINAL: "ff0082d9"}, "ff1f2bad"


def network_csv(answer: NetworkAnswer, shown: Mapping[int, NetworkChannel]) -> str:
    return csv_text(_COLUMNS, _rows(answer, shown))


def network_kml(answer: NetworkAnswer, shown: Mapping[int, NetworkChannel]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    channels = ", ".join(str(each.channel) for each in shown.values())
    SubElement(document, "name").text = f"Network on channel{'s' * (len(shown) > 1)} {channels}"
    SubElement(document, "description").text = " ".join(
        ["DEMO: invented data."] * answer.demo + [answer.prediction]
    )
    colours = {e.site: _COLOURS.get(e.verdict) for own in shown.values() for e in own.links}
    points = [f"{each.lon},{each.lat},{each.height_m}" for each in answer.sites]
    for number, row in enumerate(_rows(answer, shown)):
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = str(row.pop("name"))
        line_style = SubElement(SubElement(placemark, "Style"), "LineStyle")
        SubElement(line_style, "color").text = colours.get(number) or _FAILS
        data = SubElement(placemark, "ExtendedData")
        for name, value in row.items():
            if value not in (None, ""):
                # Viewers put a value into a balloon of HTML, so it is escaped once more for that.
                text = html.escape(str(value))
                SubElement(SubElement(data, "Data", name=name), "value").text = text
        shapes = SubElement(placemark, "MultiGeometry")
        _add_shape(shapes, "Point", points[number])
        if (tower := answer.sites[number].tower) != number:
            _add_shape(shapes, "LineString", f"{points[tower]} {points[number]}")
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _add_shape(parent: Element, kind: str, coordinates: str) -> None:
    shape = SubElement(parent, kind)
    SubElement(shape, "altitudeMode").text = "relativeToGround"
    SubElement(shape, "coordinates").text = coordinates


def _rows(answer: NetworkAnswer, shown: Mapping[int, NetworkChannel]) -> list[dict[str, object]]:
    rows = [
        asdict(site)
        | {"channel": shown[site.tower].channel, "warnings": "; ".join(site.warnings)}
        | {"line_of_sight": {True: "yes", False: "no", None: None}[site.is_line_of_sight]}
        | {"role": "tower" if site.is_tower else "customer", "max_eirp_dbm": None}
        | {"served_by": None if site.is_tower else answer.sites[site.tower].name}
        for site in answer.sites
    ]
    rows[min(shown)]["warnings"] = "; ".join(answer.warnings)
    for tower, channel in shown.items():
        rows[tower]["max_eirp_dbm"] = channel.tower_eirp_dbm
        for link in channel.links:
            rows[link.site] |= {"max_eirp_dbm": link.max_eirp_dbm, "verdict": link.verdict}
            rows[link.site] |= {f"predicted_{name}": getattr(link, name) for name in _PREDICTED}
        for each in channel.obstacles:
            rows[each.site] |= {"obstacle": each.reason, "remedies": "; ".join(each.remedies)}
            rows[each.site] |= {
                name: getattr(each, name) for name in ("cure_height_m", "cure_eirp_dbm")
            }
    return [{name: _plain(row.get(name)) for name in _COLUMNS} for row in rows]


def _plain(cell: object) -> object:
    return printable(cell) if isinstance(cell, str) else cell
