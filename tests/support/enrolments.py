"""An operator, with an account of its own, who enrols lists."""

import csv
import io
import uuid

FOR_ALL = {
    "fcc_id": "DEMO-WS1",
    "owner": "Prairie Wireless",
    "contact_name": "Pat Rivera",
    "contact_address": "12 Elm St, Colby, KS 67701",
    "contact_phone": "785-462-2001",
    "contact_email": "noc@prairiewireless.net",
}


class Operator:
    def __init__(self, server, new_key):
        self.server, self.account = server, uuid.uuid4().hex[:8]
        self.key = new_key("operator", self.account)

    def send(self, text, path="", **options):
        request = {"content": text.encode(), "params": FOR_ALL | options}
        return self.server.request("POST", f"/v1/enrolments{path}", self.key, **request)

    def enrol(self, text, path="", **options):
        response = self.send(text, path, **options)
        assert response.is_success, response.text
        return response.json()

    def preview(self, text, **options):
        return self.enrol(text, "/preview", **options)

    def working_key_ids(self):
        keys = self.server.ok("GET", "/v1/keys", self.key)
        return {key["id"] for key in keys if key["serial"] and not key["revoked_at"]}

    @staticmethod
    def keys_in(answer):
        return {
            row["serial"]: row["key"] for row in csv.DictReader(io.StringIO(answer["key_file"]))
        }
