"""The prepared copy: made once, true to its tiles, and made again if it is damaged."""

import gzip
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.worlds import write_hgt, write_tiff
from wsdb_geo.earth import Position
from wsdb_geo.terrain import prepared
from wsdb_geo.terrain.ground_sampler import GroundSampler
from wsdb_geo.terrain.haat import ground_at
from wsdb_geo.terrain.prepared import UnderRepairError
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import HgtTile, TerrainError

MIDDLE = Position(39.5, -100.5)


@pytest.fixture
def opened(tmp_path):
    return lambda: Terrain.from_folder(tmp_path / "tiles", tmp_path / "prepared")


def copies(tmp_path):
    return list(tmp_path.glob("prepared/*.prepared"))


def test_a_prepared_tile_is_never_unpacked_again(tmp_path, opened, monkeypatch):
    write_hgt(tmp_path / "tiles", 39, -101, 123, posts=1201)
    assert opened().prepare() == []
    monkeypatch.delattr(HgtTile, "_read")
    assert opened().prepare(track=pytest.fail) == []
    assert ground_at(opened(), MIDDLE) == (123, 123)
    assert [each.name for each in (tmp_path / "tiles").iterdir()] == ["N39W101.hgt"]


def test_the_antenna_stands_on_the_finest_posts_and_radials_keep_a_slope(tmp_path, opened):
    metres = np.tile(np.arange(3601) + 100, (3601, 1))
    metres[1801, 1801] += 30
    write_hgt(tmp_path / "tiles", 39, -101, metres, posts=3601)
    site = Position(40 - 1801 / 3600, -101 + 1801 / 3600)
    for ground in (ground_at(opened(), site), GroundSampler(opened()).ground_at(site)):
        assert ground == pytest.approx((1931, 1901), abs=0.01)


def test_a_grid_that_thinning_does_not_divide_is_whole_to_its_edges(tmp_path, opened):
    (tmp_path / "tiles").mkdir()
    metres = np.tile(np.arange(3612) / 4 + 100, (15, 1))
    write_tiff(tmp_path / "tiles/a.tif", metres, step=1 / 3600)
    columns = np.array([0, 1199.5, 1200, 3599.9, 3600, 3605, 3611, 3611.4])
    lats, lons = np.full(8, 39.999), -101 + (columns + 0.5) / 3600
    terrain, true_m = opened(), columns.clip(max=3611) / 4 + 100
    assert terrain.elevations_m(lats, lons) == pytest.approx(true_m)
    assert list(map(terrain.elevation_m, map(Position, lats, lons))) == pytest.approx(true_m)
    assert terrain.radials.elevations_m(lats, lons) == pytest.approx(true_m, abs=0.25)


def test_a_changed_tile_is_prepared_again_and_its_old_copy_removed(tmp_path, opened):
    write_hgt(tmp_path / "tiles", 39, -101, 100)
    (before := opened()).prepare()
    digest = before.digest
    write_hgt(tmp_path / "tiles", 39, -101, 200)
    (after := opened()).prepare()
    assert after.elevation_m(MIDDLE) == 200
    assert after.digest != digest
    assert len(copies(tmp_path)) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:1000] + b"\x7f" + content[1001:],
        lambda content: content[:1_500_000] + bytes(2_000_000) + content[3_500_000:],
        lambda content: content[:-20] + b"\0" + content[-19:],
        lambda content: content[:5000],
        lambda content: b"",
    ],
    ids=["radials", "antennas", "manifest", "cut", "empty"],
)
def test_a_damaged_copy_is_never_believed(tmp_path, opened, damage):
    write_hgt(tmp_path / "tiles", 39, -101, 123, posts=1201)
    opened().prepare()
    (copy,) = copies(tmp_path)
    copy.write_bytes(damage(sound := copy.read_bytes()))
    assert ground_at(opened(), MIDDLE) == (123, 123)
    assert copy.read_bytes() == sound


def test_a_damaged_tile_stops_only_the_answers_near_it(tmp_path, opened):
    write_hgt(tmp_path / "tiles", 39, -101)
    plain = write_hgt(tmp_path / "tiles", 39, -100)
    packed = gzip.compress(plain.read_bytes())
    plain.write_bytes(packed[:-8] + bytes(4) + packed[-4:])
    (fault,) = (terrain := opened()).prepare()
    assert "N39W100.hgt is damaged" in fault
    assert GroundSampler(terrain).ground_at(MIDDLE) == (100, 100)
    with pytest.raises(TerrainError, match=r"N39W100\.hgt is damaged"):
        GroundSampler(terrain).ground_at(Position(39.5, -100.05))


def test_a_folder_that_cannot_be_written_is_named_with_the_setting(tmp_path, opened):
    write_hgt(tmp_path / "tiles", 39, -101)
    (tmp_path / "prepared").touch()
    with pytest.raises(TerrainError, match="Set WSDB_PREPARED_TERRAIN"):
        opened().prepare()


def overwrite(path, content):
    """Writes into the very file that a reader has open, as `cp` and `dd` do."""
    with path.open("r+b") as file:
        file.write(content)


@pytest.fixture
def two_copies(tmp_path, opened):
    """The copy of a tile at 123 m, and what its neighbour's, at 900 m, holds."""
    write_hgt(tmp_path / "tiles", 39, -101, 123, posts=1201)
    write_hgt(tmp_path / "tiles", 39, -103, 900, posts=1201)
    opened().prepare()
    own, other = sorted(copies(tmp_path))
    return own, other.read_bytes()


DAMAGE = {
    "zeroed": lambda path, other: overwrite(path, bytes(4_000_000)),
    "another tile's": overwrite,
    "another tile's rows": lambda path, other: overwrite(path, other[:-1000]),
    "truncated": lambda path, other: os.truncate(path, 0),
    "deleted": lambda path, other: path.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_under_a_reader_changes_no_height(opened, two_copies, damage):
    sampler, repaired = GroundSampler(terrain := opened()), []
    terrain.repair_policy.on_repair = repaired.append
    assert sampler.ground_at(MIDDLE) == (123, 123)
    DAMAGE[damage](*two_copies)
    assert sampler.ground_at(MIDDLE) == (123, 123)
    assert repaired == ["N39W101.hgt"]


@pytest.mark.parametrize("damage", ["another tile's", "another tile's rows"])
def test_another_tiles_copy_is_not_believed_after_a_restart(opened, two_copies, damage):
    DAMAGE[damage](*two_copies)
    assert opened().elevation_m(MIDDLE) == 123


def test_a_reader_that_may_not_wait_is_refused_and_another_process_sees_why(opened, two_copies):
    DAMAGE["another tile's rows"](*two_copies)
    worker, (server_copy, _) = opened(), opened().prepared.values()
    assert server_copy.is_ready
    assert not server_copy.has_changed
    worker.repair_policy.refusing_thread = threading.get_ident()
    while not server_copy.has_changed:  # file times move on only every few milliseconds
        with pytest.raises(UnderRepairError, match=r"N39W101\.hgt"):
            worker.elevation_m(MIDDLE)
    assert worker.under_repair() == ["N39W101.hgt"]
    server_copy.check()
    assert worker.elevation_m(MIDDLE) == 123


def test_a_repair_that_fails_says_why_and_succeeds_once_it_can(tmp_path, opened, two_copies):
    (terrain := opened()).prepare()
    terrain.repair_policy.refusing_thread = threading.get_ident()
    (folder := tmp_path / "prepared").rename(tmp_path / "aside")
    folder.touch()
    copy, _ = terrain.prepared.values()
    with ThreadPoolExecutor(1) as other_thread:
        assert other_thread.submit(copy.check).exception()
        assert "Set WSDB_PREPARED_TERRAIN" in terrain.failures()["N39W101.hgt"]
        with pytest.raises(TerrainError, match="damaged or gone, and terrain cannot be prepared"):
            terrain.elevation_m(MIDDLE)
        folder.unlink()
        other_thread.submit(copy.check).result()
    assert (terrain.elevation_m(MIDDLE), terrain.failures()) == (123, {})


def test_a_copy_made_by_an_earlier_method_gives_up_its_room(tmp_path, opened, monkeypatch):
    write_hgt(tmp_path / "tiles", 39, -101)
    with monkeypatch.context() as earlier:
        earlier.setattr(prepared, "METHOD", 1)
        opened().prepare()
    (old,) = copies(tmp_path)
    opened().prepare()
    assert len(copies(tmp_path)) == 1
    assert not old.exists()
