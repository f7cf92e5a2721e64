"""What the tests of an upgrade share: each release's backup, and what it replied."""

import json
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from tests.released.make_backup import replies
from tests.support.paws import Paws, device, whole_channels
from wsdb.installation import SCHEMAS

HERE = Path(__file__).parent
BACKUPS = sorted(HERE.glob("*.zip"))


def unpacked(backup, folder):
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(folder)
    return folder


def row_counts(open_store):
    counts = {}
    for service in SCHEMAS:
        with open_store(service).read() as connection:
            for table in sa.inspect(connection).get_table_names():
                counts[service, table] = connection.scalar(sa.text(f"SELECT count(*) FROM {table}"))
    return counts


def recorded_replies(version):
    return json.loads((HERE / f"replies/{version}.json").read_text())


def turn_clock_back(product, recorded):
    product.inject_clock().advance(
        seconds=(datetime.fromisoformat(recorded["at"]) - datetime.now(UTC)).total_seconds()
    )


def as_known_to(earlier, reply):
    """Leaves out of a reply the fields that an earlier one did not have."""
    if isinstance(earlier, dict) and isinstance(reply, dict):
        return {name: as_known_to(earlier[name], reply[name]) for name in earlier.keys() & reply}
    if isinstance(earlier, list) and isinstance(reply, list) and len(earlier) == len(reply):
        return list(map(as_known_to, earlier, reply))
    return reply


def check_replies(server, admin, recorded):
    """Keys may have been added since. Nothing else may differ."""
    found, known = replies(server, admin), {each["id"] for each in recorded["lists"]["keys"]}
    found["lists"]["keys"] = [each for each in found["lists"]["keys"] if each["id"] in known]
    for name, listed in recorded["lists"].items():
        assert as_known_to(listed, found["lists"][name]) == listed, name
    assert found["powers"] == recorded["powers"]


def is_served(server, key, serial):
    return any(whole_channels(Paws(server, key).spectrum(device(serialNumber=serial))).values())
