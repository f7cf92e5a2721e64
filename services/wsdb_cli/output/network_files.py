"""A network's plan on one channel, as CSV for a spreadsheet or as KML for a globe."""

import html
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from msgspec.structs import asdict

from wsdb_cli.output.terminal import printable
from wsdb_planning.advice.network_answer import NetworkAnswer, NetworkChannel
from wsdb_runtime.files.sheets import csv_text

_COLUMNS = (
    *("name", "lat", "lon", "height_m", "gain_dbi", "distance_km", "bearing_deg", "line_of_sight"),
    *("channel", "max_eirp_dbm", "predicted_loss_db", "predicted_down_snr_db"),
    *("predicted_up_snr_db", "predicted_margin_db", "obstacle", "cure_height_m"),
    *("cure_eirp_dbm", "warnings"),
)
_PREDICTED = ("loss_db", "down_snr_db", "up_snr_db", "margin_db")
_WORKS, _FAILS = "ff6e6e0b", "ff1f2bad"  # KML writes opacity, blue, green and red


def network_csv(answer: NetworkAnswer, channel: NetworkChannel) -> str:
    return csv_text(_COLUMNS, _rows(answer, channel))


def network_kml(answer: NetworkAnswer, channel: NetworkChannel) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = f"Network on channel {channel.channel}"
    SubElement(document, "description").text = " ".join(
        ["DEMO: invented data."] * answer.demo + [answer.prediction]
    )
    margins_db = {link.site: link.margin_db for link in channel.links}
    tower, *_ = points = [f"{each.lon},{each.lat},{each.height_m}" for each in answer.sites]
    for number, row in enumerate(_rows(answer, channel)):
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = str(row.pop("name"))
        works = (margin_db := margins_db.get(number)) is not None and margin_db >= 0
        line_style = SubElement(SubElement(placemark, "Style"), "LineStyle")
        SubElement(line_style, "color").text = _WORKS if works else _FAILS
        data = SubElement(placemark, "ExtendedData")
        for name, value in row.items():
            if value not in (None, ""):
                # Viewers put a value into a balloon of HTML, so it is escaped once more for that.
                text = html.escape(str(value))
                SubElement(SubElement(data, "Data", name=name), "value").text = text
        shapes = SubElement(placemark, "MultiGeometry")
        _add_shape(shapes, "Point", points[number])
        if number:
            _add_shape(shapes, "LineString", f"{tower} {points[number]}")
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _add_shape(parent: Element, kind: str, coordinates: str) -> None:
    shape = SubElement(parent, kind)
    SubElement(shape, "altitudeMode").text = "relativeToGround"
    SubElement(shape, "coordinates").text = coordinates


def _rows(answer: NetworkAnswer, channel: NetworkChannel) -> list[dict[str, object]]:
    rows = [
        asdict(site)
        | {"channel": channel.channel, "warnings": "; ".join(site.warnings)}
        | {"line_of_sight": {True: "yes", False: "no", None: None}[site.is_line_of_sight]}
        for site in answer.sites
    ]
    rows[0]["max_eirp_dbm"], rows[0]["warnings"] = (
        channel.tower_eirp_dbm,
        "; ".join(answer.warnings),
    )
    for link in channel.links:
        rows[link.site]["max_eirp_dbm"] = link.max_eirp_dbm
        rows[link.site] |= {f"predicted_{name}": getattr(link, name) for name in _PREDICTED}
    for each in channel.obstacles:
        rows[each.site] |= {
            name: getattr(each, name) for name in ("cure_height_m", "cure_eirp_dbm")
        }
        rows[each.site]["obstacle"] = each.reason
    return [{name: _plain(row.get(name)) for name in _COLUMNS} for row in rows]


def _plain(cell: object) -> object:
    return printable(cell) if isinstance(cell, str) else cell
