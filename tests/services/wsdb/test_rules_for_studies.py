"""A rule set that is for studies answers planners with no server, and starts no server."""

from tests.support.product import Product, powers
from wsdb.demo import OPEN_COUNTRY


def test_no_server_starts_under_the_rules_of_2019(tmp_path):
    wsdb = Product(tmp_path / "data", demo=True, rules="2019")
    assert "2019 is for studies" in wsdb.refusal("serve", "--port", 0)
    answer = wsdb.channels(*OPEN_COUNTRY, "--height", 30)
    assert (answer["rules"], max(filter(None, powers(answer).values()))) == ("2019", 40)
    checked = wsdb.attempt("check")
    assert checked.returncode == 1
    assert "for studies" in checked.stdout
