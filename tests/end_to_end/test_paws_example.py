"""The PAWS request and reply that docs/api.md shows are what the demo really exchanges."""

import json
import re
from datetime import datetime

from tests.support.product import Product
from tests.support.tools import PROJECT


def with_relative_times(reply):
    start = datetime.fromisoformat(json.loads(reply)["result"]["timestamp"])
    return json.loads(
        re.sub(
            r"\d{4}-\d\d-\d\dT[\d:]+Z", lambda m: str(datetime.fromisoformat(m[0]) - start), reply
        )
    )


def test_the_manuals_request_gets_the_manuals_reply(tmp_path):
    section = (PROJECT / "docs/api.md").read_text().split("### A whole exchange")[1]
    request, reply = re.findall(r"```json\n(.*?)```", section, re.DOTALL)[:2]
    product = Product(tmp_path / "data", demo=True)
    key = product.key("device")
    with product.serving() as server:
        answered = server.request("POST", "/paws", key, content=request).text
    assert with_relative_times(answered) == with_relative_times(reply)
