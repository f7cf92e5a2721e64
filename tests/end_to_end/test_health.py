import json
import re

import pytest

from tests.support.product import Product, eventually
from tests.support.tools import PROJECT
from wsdb.hosting.local_servers import running_servers


def test_the_route_and_the_command_run_every_check_that_the_manual_lists(server, product, admin):
    listed = set(
        re.findall(
            r"^\| `([a-z-]+)`",
            (PROJECT / "docs/health.md").read_text().partition("## The checks")[2],
            re.M,
        )
    )
    by_route = server.ok("GET", "/v1/health", admin)
    by_folder = Product(product.data_dir).attempt("check", "--json")  # with no WSDB_TERRAIN
    by_url = Product(product.data_dir / "elsewhere").attempt(
        "check", "--json", "--url", server.url, "--key", admin
    )
    for report in (by_route, json.loads(by_folder.stdout), json.loads(by_url.stdout)):
        statuses = {each["check"]: each["status"] for each in report["findings"]}
        assert statuses.keys() | {"services"} == listed
        assert {statuses[each] for each in ("trial", "terrain", "stores", "replicas")} == {"ok"}
        assert "could not be checked" not in str(report)


@pytest.mark.long_on_cluster
def test_a_real_question_is_a_finding_that_fails_without_data(server, product, admin, wsdb):
    def question(done):
        (found,) = (e for e in json.loads(done.stdout)["findings"] if e["check"] == "question")
        return found["status"]

    asking = "check", "--json", "--ask", "--url"
    assert question(product.attempt(*asking, server.url, "--key", admin)) == "ok"
    assert "--ask needs" in product.refusal("check", "--ask")
    key = wsdb.key("admin")
    with wsdb.serving() as empty:
        assert question(wsdb.attempt(*asking, empty.url, "--key", key)) == "failing"


def test_a_command_with_the_wrong_key_gives_no_verdict(server, product, new_key):
    refusal = product.refusal("check", "--url", server.url, "--key", new_key("operator"))
    assert "needs the role admin" in refusal


@pytest.mark.long
def test_a_killed_server_is_not_taken_for_a_running_one_and_the_demo_is_ok(tmp_path):
    demo = Product(tmp_path / "data", demo=True)
    with demo.serving() as server:
        assert demo.run("check").startswith("ok: ")
        announcements = demo.data_dir.glob("demo/server-*.json")  # one for each process
        assert [each.stat().st_mode & 0o077 for each in announcements] == [0, 0]
        server.process.kill()
        server.process.wait()
    eventually(lambda: running_servers(demo.data_dir / "demo") == [])
    unanswered = demo.attempt("check", "--url", server.url, "--key", "any")
    assert (unanswered.returncode, unanswered.stdout.split()[0]) == (1, "failing:")
