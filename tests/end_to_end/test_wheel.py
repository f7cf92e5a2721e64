import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.product import Product

PROJECT = Path(__file__).parents[2]


@pytest.mark.long
def test_the_wheel_works_outside_the_checkout(tmp_path):
    """Its dependencies are borrowed from this environment, but none of our own files are."""
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=PROJECT, check=True)
    venv.create(elsewhere := tmp_path / "elsewhere")
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        elsewhere,
        "install",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*install, *tmp_path.glob("*.whl")], check=True)
    (packages,) = elsewhere.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    where = [elsewhere / "bin/python", "-c", "import wsdb_rules; print(wsdb_rules.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, text=True).startswith(str(elsewhere))
    installed, checkout = Product(tmp_path / "a"), Product(tmp_path / "b")
    installed.command = [elsewhere / "bin/wsdb"]
    question = ("--demo", "channels", "--lat", 39.39, "--lon", -101.05, "--height", 30, "--json")
    assert (
        json.loads(installed.run(*question))["channels"]
        == json.loads(checkout.run(*question))["channels"]
    )
    with installed.serving("start") as server:
        assert server.http.get("/", follow_redirects=True).status_code == 200
        static = PROJECT / "services/wsdb_console/static"
        for path in filter(Path.is_file, static.rglob("*")):
            assert (
                server.http.get(f"/console/{path.relative_to(static)}").content == path.read_bytes()
            )
