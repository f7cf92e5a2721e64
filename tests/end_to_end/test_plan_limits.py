"""Plans on a detailed fence, which every revision repeats."""

import pytest
import shapely

from tests.support.installer import CONTACT, PEAK, Installer


@pytest.mark.long_on_cluster
def test_a_plan_and_a_page_of_plans_are_limited_in_size(server, new_key):
    key = Installer(server, new_key).key
    circle = shapely.Point(PEAK[::-1]).buffer(0.002, quad_segs=4500)  # 288 kB as stored
    fence = server.ok("POST", "/v1/fences", key, json=circle.__geo_interface__)
    terms = {"fence_id": fence["id"], "height_m": 3, "max_eirp_dbm": 24, "channels": [19]}
    terms["contact"] = CONTACT
    first, second = (
        server.ok("POST", "/v1/plans", key, json=terms | {"fcc_id": "DEMO-WS1", "serial": serial})
        for serial in (fence["id"] + "a", fence["id"] + "b")
    )
    replies = [
        server.request("PUT", f"/v1/plans/{first['id']}", key, json=terms | {"max_eirp_dbm": dbm})
        for dbm in range(25, 38)
    ]
    assert [each.status_code for each in replies] == [200] * 12 + [422]
    assert "withdraw this one" in replies[-1].text
    assert "ask for fewer" in server.request("GET", "/v1/plans", key).text
    assert len(server.ok("GET", "/v1/plans?limit=1", key)) == 1
    record = server.ok("GET", f"/v1/plans/{first['id']}/record", key)
    assert [each["fence"] for each in record["revisions"]] == [fence["geometry"]] * 13
    for plan in (first, second):
        server.ok("DELETE", f"/v1/plans/{plan['id']}", key)
