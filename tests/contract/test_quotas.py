"""What one account's devices and polls may add to the registry and the history."""

import asyncio
from contextlib import closing

import numpy as np
import pytest
import shapely
import sqlalchemy as sa

from tests.contract.test_shared_registrations import asking, together
from tests.support.history import HERE, History, poll
from wsdb.installation import Installation
from wsdb_history import tables
from wsdb_history.fleet.listing import device_rows
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.grants.current import whole_grant
from wsdb_history.grants.packed_fences import pack_fence, unpack_fence
from wsdb_registry.devices.registrations import Devices
from wsdb_runtime.errors import ForbiddenError
from wsdb_runtime.settings import Settings


@pytest.fixture
def history(empty_database, tmp_path):
    settings = Settings(data_dir=tmp_path, most_devices=2, region_mb_per_day=0.02, **empty_database)
    with closing(Installation(settings)) as installation:
        yield History(installation)


def rows(history, *columns):
    with history.store.read() as connection:
        return sorted(map(tuple, connection.execute(sa.select(*columns))))


def ragged_region(seed):
    """Has 5,000 vertices, about 30 km from HERE, and takes 80 kB as WKB."""
    angles = np.linspace(0, 2 * np.pi, 5000, endpoint=False)
    radii = 0.3 + np.random.default_rng(seed).uniform(0, 0.0005, angles.size)
    return shapely.Polygon(
        np.c_[HERE[1] + radii * np.cos(angles), HERE[0] + radii * np.sin(angles)]
    )


def test_an_account_registers_its_quota_of_devices_and_may_still_change_them(history):
    devices = Devices(history.installation.store("registry"), history.rules, most_devices=2)
    outcomes = asyncio.run(together(devices, *map(asking, "abc"), asking("d", "ranch")))
    assert [isinstance(each, ForbiddenError) for each in outcomes] == [False, False, True, False]
    assert "may register 2 devices" in str(outcomes[2])
    changed, refused = asyncio.run(together(devices, asking("a", agl_m=20), asking("e")))
    assert (changed.revision, type(refused)) == (2, ForbiddenError)


def test_a_full_fleet_lists_no_new_portable_but_the_history_has_it(history):
    def portable(serial, after_s, **more):
        return poll(serial, after_s, {21: 20}, device_class="mode2", is_fixed=False, **more)

    history.record(portable("a", 0))
    history.record(*(portable(each, 60) for each in "abc"), portable("d", 60, account="ranch"))
    history.record(portable("c", 120), portable("a", 120))
    with history.store.read() as connection:
        selection = Selection.of(history.directory, history.rules, history.clock(), None)
        listed = list(device_rows(connection, selection, FleetFilter()))
    assert [(each.serial, each.last_seen_at.minute) for each in listed] == [
        ("a", 2),
        ("b", 1),
        ("d", 1),
    ]
    assert {each.serial for each in history.look_up()} == set("abcd")


def test_regions_past_the_daily_quota_are_kept_as_boxes_and_still_found(history):
    for serial, after_s, seed in (("a", 0, 0), ("a", 60, 0), ("b", 120, 1)):
        history.record(poll(serial, after_s, {21: 36}, fence=ragged_region(seed).wkb))
    (box_bytes,), (region_bytes,) = rows(history, sa.func.length(tables.granted_fences.c.geometry))
    assert box_bytes < 100 < region_bytes < 20_000
    assert {each.serial for each in history.look_up(radius_km=1)} == set("ab")


def test_devices_in_one_large_fence_share_it_and_a_box_is_never_reviewed_for_it(history):
    shared, too_many = ragged_region(0), ragged_region(1)
    history.record(*(poll(each, 0, {21: 36}, fence=shared.wkb) for each in "ab"))
    history.record(poll("c", 0, {21: 36}, fence=too_many.wkb))
    held = rows(history, *tables.current_grants.c["key", "message", "intervals"])
    assert max(len(message) for _, message, _ in held) < 200
    with history.store.read() as connection:
        *whole, boxed = (whole_grant(connection, *row[1:]) for row in held)
    assert [shapely.from_wkb(each.fence).equals_exact(shared, 1e-6) for each in whole] == [True] * 2
    assert boxed is None


def test_a_packed_fence_keeps_its_parts_and_holes_to_ten_centimetres():
    ring = ragged_region(0).difference(shapely.Point(HERE[::-1]).buffer(0.1))
    for fence in (ring, shapely.MultiPolygon([ring, shapely.box(179, 51, 180, 52)])):
        assert unpack_fence(pack_fence(fence.wkb)).equals_exact(fence, 1e-6)
        assert unpack_fence(fence.wkb) == fence  # as a release stored it
