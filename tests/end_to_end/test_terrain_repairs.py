"""A prepared terrain file is damaged under a running server, and while it is stopped."""

import os
import re
import shutil

import numpy as np
import pytest

from tests.support.paws import Paws, at, square, whole_channels
from tests.support.product import Product, eventually
from tests.support.worlds import write_hgt

PLAIN_M, MESA_M = 800, 1200
MAST_M = 30


def write_mesa(folder):
    """Its top is under 3 km across, so no radial touches it. Beside it is a plain of one height."""
    metres = np.full((1201, 1201), PLAIN_M)
    rows, columns = np.ogrid[:1201, :1201]
    posts_away = np.hypot(rows - 600, columns - 600)
    metres += ((MESA_M - PLAIN_M) * np.clip((20 - posts_away) / 12, 0, 1)).astype(int)
    write_hgt(folder, 39, -102, metres, posts=1201)
    write_hgt(folder, 39, -101, PLAIN_M, posts=1201)
    return 39.5, -101.5


@pytest.mark.long
def test_damaged_terrain_changes_no_answer_and_is_repaired(tmp_path, region):
    lat, lon = write_mesa(tmp_path / "tiles")
    wsdb = Product(tmp_path / "data", tmp_path / "tiles", lookups_per_s=10_000)
    wsdb.run("import", region / "files")
    folder, key = wsdb.data_dir / "prepared-terrain", wsdb.key("device")
    (copy,), (other,) = folder.glob("N39W102*"), folder.glob("N39W101*")
    sound, plain, asked = copy.read_bytes(), other.read_bytes(), iter(range(1, 10_000))

    def overwrite(content):
        with copy.open("r+b") as file:
            file.write(content)

    def check_answers():
        """Each from a new place, so that no cache answers. The fence goes to a worker."""
        nearby = lat + next(asked) * 1e-7
        fence = {"json": square(nearby, lon, 0.03), "params": {"height": MAST_M}}
        replies = [server.plan(nearby, lon), server.request("POST", "/v1/channels", **fence)]
        for reply in replies:
            if reply.is_success:
                assert 0 <= reply.json()["haat_m"] - (MAST_M + MESA_M - PLAIN_M) < 30
            else:
                assert reply.json()["type"].endswith(":terrain-repair"), reply.text
                assert reply.status_code == 503
        return all(reply.is_success for reply in replies)

    def repairs():
        counted = r'wsdb_repairs_total\{.*subject="prepared terrain".*\} (\d+)'
        return sum(map(int, re.findall(counted, server.http.get("/metrics").text)))

    overwrite(plain[:-1000])  # its manifest is left as it was
    with wsdb.serving() as server:
        damages = [
            lambda: None,
            lambda: overwrite(plain),
            lambda: os.truncate(copy, 0),
            lambda: shutil.copy(other, tmp_path / "next") and (tmp_path / "next").replace(copy),
            copy.unlink,
        ]
        for count, damage in enumerate(damages, 1):
            damage()
            eventually(check_answers)
            eventually(lambda: repairs() == count)  # noqa: B023
            assert copy.read_bytes() == sound

        overwrite(bytes(len(sound)))  # and nobody asks
        eventually(lambda: repairs() == len(damages) + 1)
        assert copy.read_bytes() == sound
        paws = Paws(server, key)
        spec = paws.spectrum(paws.register(at(lat, lon)), at(lat, lon))
        assert not any(whole_channels(spec).values())  # above 250 m, it must first give notice
    assert "repaired prepared terrain, prepared again: N39W102.hgt" in server.log.read_text()
