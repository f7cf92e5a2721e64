"""An operator that requires approved call signs. The setting needs a server of its own."""

from datetime import UTC, datetime

import pytest

from tests.end_to_end.test_registrations import booking, power
from tests.services.wsdb_ingestion.registrations.test_plausibility import REAL_CONTACT
from tests.support.product import Product, eventually


@pytest.mark.long
@pytest.mark.parametrize("mode", ["serve", pytest.param("cluster", marks=pytest.mark.long)])
def test_only_an_approved_account_books_under_a_call_sign(mode, tmp_path, region):
    product = Product(tmp_path / "data", region / "terrain", require_approved_callsigns=True)
    product.run("import", region / "files")
    admin, theatre = product.key("admin"), product.key("licensee", "theatre")
    impostor = product.key("licensee", "impostor")
    form = booking(datetime.now(UTC), callsign="ODDSIGN", contact=REAL_CONTACT)
    link = {name: form[name] for name in ("callsign", "contact", "start", "end")}
    link |= {"channel": 18, "receiver": form["points"][0], "transmitter": {"lat": 39, "lon": -102}}
    with product.serving(mode) as server:

        def is_refused(key, subject="microphones", form=form):
            reply = server.request("POST", f"/v1/{subject}", key, json=form)
            return reply.status_code == 403 and "Ask the administrator" in reply.text

        assert is_refused(theatre)
        assert is_refused(theatre, "temporary-links", link)
        approval = {"account": "theatre", "callsign": "oddsign"}
        server.ok("POST", "/v1/approved-callsigns", admin, json=approval)
        assert "ODDSIGN" in product.run("callsigns", "list")
        made = server.ok("POST", "/v1/microphones", theatre, json=form)
        assert made["flags"] == []  # an approved call sign may have any shape
        assert is_refused(impostor)
        path = f"/v1/microphones/{made['id']}"
        assert server.request("PUT", path, theatre, json=form | {"callsign": "WGN"}).is_error

        server.ok("DELETE", "/v1/approved-callsigns/theatre/oddsign", admin)
        assert is_refused(theatre)
        assert "withdrawn" in server.ok("GET", path, admin)["flags"][0]
        eventually(lambda: power(server) is None)

        product.run("callsigns", "approve", "oddsign", "--account", "impostor")
        assert server.ok("GET", "/v1/approved-callsigns", admin)[0]["account"] == "impostor"
        product.run("callsigns", "withdraw", "oddsign", "--account", "impostor")
        assert is_refused(impostor)
