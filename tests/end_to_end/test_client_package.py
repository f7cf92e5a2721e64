"""`wsdb-client`, built alone and installed where nothing of the server is."""

import os
import subprocess
import sys
import tarfile
import tomllib
import venv
import zipfile
from importlib.metadata import distribution

import pytest
from packaging.requirements import Requirement

from tests.support.product import Product
from tests.support.tools import PROJECT

PACKAGE = PROJECT / "packaging/wsdb-client"
METADATA = tomllib.loads((PACKAGE / "pyproject.toml").read_text())["project"]
WITHOUT_PYTHONPATH = os.environ | {"PYTHONPATH": ""}
RUN_THE_MANUAL = """
import doctest, sys
text, names = sys.stdin.read(), {"URL": sys.argv[1], "KEY": sys.argv[2]}
examples = doctest.DocTestParser().get_doctest(text, names, "client.md", None, 0)
result = doctest.DocTestRunner().run(examples)
sys.exit(result.failed or not result.attempted)
"""


def build(source, target, folder):
    command = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    (built,) = folder.iterdir()
    return built


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


class Environment:
    """A new virtual environment. pip checks the wheel's ranges against what it is lent."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.folder, (self.packages,) = folder, folder.glob("lib/*/site-packages")

    def lend(self, requirements):
        """Links in distributions from the tests' own environment, so that no index is needed."""
        for requirement in map(Requirement, requirements):
            if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
                lent = distribution(requirement.name)
                for name in {path.parts[0] for path in lent.files} - {".."}:
                    if not (link := self.packages / name).exists():
                        link.symlink_to(lent.locate_file(name))
                self.lend(lent.requires or ())

    def pip(self, *arguments):
        command = [sys.executable, "-m", "pip", "--isolated", "--python", self.folder, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, env=WITHOUT_PYTHONPATH)
        assert done.returncode == 0, done.stderr

    def python(self, *arguments, stdin=None):
        command = [self.folder / "bin/python", "-I", *arguments]
        return subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=100)

    def home_of_the_client(self):
        found = self.python("-c", "import wsdb_client; print(wsdb_client.__path__[0])")
        assert found.returncode == 0, found.stderr
        return found.stdout.strip().removeprefix(f"{self.packages}/")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build(PACKAGE, "wheel", tmp_path_factory.mktemp("wheel"))


@pytest.fixture
def environment(wheel, tmp_path):
    environment = Environment(tmp_path / "radio")
    environment.lend(METADATA["dependencies"])
    environment.pip("install", "--no-index", "--no-compile", wheel)
    return environment


def test_the_client_has_the_servers_version_and_gives_its_dependencies_as_ranges():
    server = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    assert METADATA["version"] == server["version"]
    for text in (*METADATA["dependencies"], *METADATA["optional-dependencies"]["mobile"]):
        assert {each.operator for each in Requirement(text).specifier} == {">=", "<"}


def test_the_source_distribution_builds_the_same_wheel_outside_the_checkout(wheel, tmp_path):
    with tarfile.open(build(PACKAGE, "sdist", tmp_path / "sdist")) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    (source,) = (tmp_path / "unpacked").iterdir()
    assert contents(build(source, "wheel", tmp_path / "wheel")) == contents(wheel)


@pytest.mark.long
def test_each_device_in_the_manual_polls_a_server_with_the_client_alone(
    environment, wheel, tmp_path
):
    manual = (PROJECT / "docs/client.md").read_text()
    mobile = manual[manual.index("## Mobile") : manual.index("## Narrowband")]
    product = Product(tmp_path / "data", demo=True)
    key = product.key("device")
    with product.serving() as server:

        def run(text):
            return environment.python("-c", RUN_THE_MANUAL, server.url, key, stdin=text)

        assert "No module named 'numpy'" in environment.python("-c", "import numpy").stderr
        done = run(manual.replace(mobile, ""))
        assert done.returncode == 0, done.stdout + done.stderr
        assert "install wsdb-client with its extra, [mobile]" in run(manual).stdout

        environment.lend(METADATA["optional-dependencies"]["mobile"])
        environment.pip("install", "--no-index", f"{wheel}[mobile]")
        done = run(manual)
        assert done.returncode == 0, done.stdout + done.stderr


def test_the_client_and_the_server_share_an_environment(environment, wheel, tmp_path):
    server_wheel = build(PROJECT, "wheel", tmp_path / "server")
    assert contents(server_wheel).keys().isdisjoint(contents(wheel))
    environment.pip("install", "--no-index", "--no-deps", "--no-compile", server_wheel)
    assert environment.home_of_the_client() == "wsdb_client"
    environment.pip("uninstall", "--yes", "wsdb")
    assert environment.home_of_the_client() == "wsdb_client_libs/wsdb_client"
