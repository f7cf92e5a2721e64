"""A release's own code runs a cluster, and today's takes over its PostgreSQL and its Kafka."""

import os
import subprocess

import pytest

from tests.released.make_backup import replies
from tests.released.upgrades import (
    BACKUPS,
    check_replies,
    is_served,
    recorded_replies,
    turn_clock_back,
    unpacked,
)
from tests.support.paws import Paws, at, device
from tests.support.product import Product, eventually
from tests.support.tools import PROJECT

COMMITS = {"0.1.0": "7e4ea29", "0.2.0": "8331ebc"}


def check_out(commit, folder):
    archive = subprocess.run(
        ["git", "archive", commit, "libs", "services"], cwd=PROJECT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("needs the repository's history")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return os.pathsep.join(str(folder / name) for name in ("libs", "services"))


@pytest.mark.long
@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_cluster_that_a_release_ran_goes_on(backup, tmp_path, region):
    old = Product(unpacked(backup, tmp_path / "data"), region / "terrain")
    new = Product(old.data_dir, region / "terrain")
    old.env["PYTHONPATH"] = check_out(COMMITS[backup.stem], tmp_path / "source")
    recorded = backup != BACKUPS[0] and recorded_replies(backup.stem)
    for product in (old, new) if recorded else ():
        turn_clock_back(product, recorded)

    admin = old.key("admin")
    with old.serving("cluster") as server:
        assert server.request("GET", "/v1/certified").status_code == 404  # it is the old code
        for serial in ("served", "barred"):
            Paws(server, admin).register(descriptor=device(serialNumber=serial))
        order = {"fcc_id": "DEMO-WS1", "serial": "barred", "reason": "FCC letter"}
        server.ok("POST", "/v1/orders", admin, json=order)
        eventually(lambda: not is_served(server, admin, "barred"))
        revoked = server.ok("POST", "/v1/keys", admin, json={"role": "admin"})
        server.ok("DELETE", f"/v1/keys/{revoked['id']}", admin)
        if recorded:
            polled = "/v1/fleet/device?fcc_id=DEMO-WS1&serial=barred"
            eventually(
                lambda: (
                    (last := server.ok("GET", polled, admin)["last_answer"])
                    and not last["has_spectrum"]
                )
            )
            recorded = replies(server, admin)

    with new.serving("cluster") as server:
        if recorded:
            check_replies(server, admin, recorded)
        assert [is_served(server, admin, each) for each in ("served", "barred")] == [True, False]
        assert (
            Paws(server, revoked["key"]).error("init", deviceDesc=device(), location=at())["code"]
            == -301
        )
        server.ok("DELETE", "/v1/orders/DEMO-WS1?serial=barred", admin)
        eventually(lambda: is_served(server, admin, "barred"))
    assert "Traceback" not in server.log.read_text()
