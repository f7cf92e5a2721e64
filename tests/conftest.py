import fcntl
import os
import secrets
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.product import Product, needs_java

SHARED = Path(__file__).resolve().parents[2] / "shared"
# What needs more than Python: servers, a browser, other programs, or the reference data.
SYSTEM_FOLDERS = {"cluster", "console", "deployment", "end_to_end", "outside_answers"}
SYSTEM_FIXTURES, SYSTEM_CASES = {"servers", "_postgres", "shared"}, ("postgres", "kafka")
LONG_GROUPS = "kafka", "end_to_end", "console", "outside_answers"

collect_ignore = ["kubernetes"]  # `make test-kubernetes` names it

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith(("WSDB_", "OTEL_"))]:
    del os.environ[name]  # no test may touch a developer's own data
# A test's broker is too short-lived to repay Java's slower, optimizing compiler.
os.environ["JAVA_TOOL_OPTIONS"] = "-XX:TieredStopAtLevel=1"


def folder_of(item):
    return item.path.relative_to(Path(__file__).parent).parts[0]


def is_system(item):
    cases = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return (
        folder_of(item) in SYSTEM_FOLDERS
        or not SYSTEM_FIXTURES.isdisjoint(item.fixturenames)
        or any(isinstance(each, str) and each in SYSTEM_CASES for each in cases)
    )


def group_of(item):
    """The tests of a group share a worker, and so its servers.

    All that start Kafka are one group, so that only one cluster runs at a time.
    """
    if "cluster" in item.nodeid or ("contract" in item.nodeid and is_system(item)):
        return "kafka"
    folder = folder_of(item)
    return folder if folder in LONG_GROUPS else f"{item.path.parent.name}.{item.path.stem}"


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """The longest groups go first, so that the workers finish together."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
        if is_system(item):
            item.add_marker(pytest.mark.system)
        if item.get_closest_marker("long_on_cluster") and "cluster" in item.name:
            item.add_marker(pytest.mark.long)
    yield
    places = {group: place - len(LONG_GROUPS) for place, group in enumerate(LONG_GROUPS)}
    items.sort(key=lambda item: places.get(item.get_closest_marker("xdist_group").args[0], 0))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"no test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def national_import(shared, tmp_path_factory):
    """A data folder to copy. NATIONAL_IMPORT may name one that is ready, to save the wait."""
    if ready := os.environ.get("NATIONAL_IMPORT"):
        return Path(ready)
    data, folder = shared / "data", tmp_path_factory.getbasetemp()
    if os.environ.get("PYTEST_XDIST_WORKER"):
        folder = folder.parent  # which the workers share, so that only one of them imports
    wsdb = Product(folder / "national", data / "terrain/30s")
    with (folder / "national.lock").open("a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not lock.seek(0, os.SEEK_END):
            names = "national", "us_boundary.geojson", "certified_devices.csv"
            wsdb.run("import", *(data / name for name in names))
            lock.write("imported")
    return wsdb.data_dir


@pytest.fixture(scope="session")
def region(tmp_path_factory):
    """The demo's files, to be imported like anyone's."""
    from wsdb.demo import write_region

    folder = tmp_path_factory.mktemp("region")
    write_region(folder / "files", folder / "terrain")
    return folder


@pytest.fixture
def wsdb(tmp_path, region):
    """The command, with terrain and no data."""
    return Product(tmp_path / "data", region / "terrain")


@pytest.fixture(scope="session")
def _servers(tmp_path_factory):
    from tests.support.servers import Servers

    needs_java()
    return Servers(tmp_path_factory.mktemp("servers"))


@pytest.fixture(scope="module")
def servers(_servers):
    with _servers.running():
        yield _servers


@pytest.fixture(scope="session")
def _postgres(tmp_path_factory):
    """PostgreSQL alone, for tests that have no need to wait for Kafka."""
    from wsdb.cluster.postgres import postgres_server, postgres_url
    from wsdb.processes import free_port

    port, password = free_port(), secrets.token_hex(20)
    server = postgres_server(tmp_path_factory.mktemp("postgres"), port, password)
    try:
        server.start()
        server.wait_until_ready()
        yield postgres_url(port, password)
    finally:
        server.kill()


@pytest.fixture(params=["sqlite", "postgres"])
def empty_database(request):
    """The settings that choose an empty database of each kind."""
    if request.param == "sqlite":
        return {}
    import psycopg

    url, name = request.getfixturevalue("_postgres"), f"test_{secrets.token_hex(4)}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return {"database_url": url.removesuffix("postgres") + name}
