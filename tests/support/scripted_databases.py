"""Databases that answer a radio as a test tells them to."""

from datetime import UTC, datetime, timedelta

from wsdb_client import DatabaseError, Profile, Radio
from wsdb_client.addresses import Addresses

HOME = (39.39, -101.05)


def period(start, stop, dbm, edges_hz=(470e6, 479e6)):
    profiles = [[{"hz": hz, "dbm": dbm} for hz in edges_hz]] if dbm else []
    times = {"startTime": f"2030-01-{start}:00:00Z", "stopTime": f"2030-01-{stop}:00:00Z"}
    return {"eventTime": times, "spectra": [{"profiles": profiles}]}


class Database:
    """Its clock is years from the radio's."""

    def __init__(self):
        self.calls, self.error, self.now = 0, None, datetime(2027, 1, 1, tzinfo=UTC)
        self.periods, self.polling_s = [period("01T00", "03T00", 20)], 3600
        self.ledger, self.addresses = {"slots": []}, Addresses(["https://db.example"], [])

    def paws(self, _method, params):
        self.calls, self.params = self.calls + 1, params
        if self.error:
            raise self.error
        spec = {
            "spectrumSchedules": self.periods,
            "rulesetInfo": {"maxPollingSecs": self.polling_s},
        }
        return {"timestamp": "2030-01-01T00:00:00Z", "spectrumSpecs": [spec]}

    def rest(self, _path):
        if isinstance(self.ledger, Exception):
            raise self.ledger
        return self.ledger

    def radio(self, device_type="FIXED", rules="current", file=None, serial="1", **profile):
        profile = Profile("ID", serial, device_type, **profile)
        radio = Radio(self, profile, rules, lambda: self.now, file)
        radio.locate(*HOME)
        radio.keep_current()
        return radio

    def wait(self, radio, **time):
        self.now += timedelta(**time)
        radio.keep_current()
        return radio.may_use(14).max_eirp_dbm


class CountingDatabase(Database):
    """Takes or refuses a list of reports whole. Its clock is `behind` the radio's."""

    def __init__(self):
        super().__init__()
        self.now, self.behind = datetime(2030, 1, 1, 1, tzinfo=UTC), timedelta()
        self.periods, self.polling_s = [period("01T00", "05T00", 18.6)], 86400
        self.reports, self.report_error, self.posts = [], None, 0

    def paws(self, method, params):
        return super().paws(method, params) | {"timestamp": (self.now - self.behind).isoformat()}

    def rest(self, path, reports=None):
        if reports is None:
            return super().rest(path)
        self.posts += 1
        if self.report_error:
            raise self.report_error
        for each in reports:
            if datetime.fromisoformat(each["start"]) > self.now - self.behind + timedelta(
                minutes=5
            ):
                raise DatabaseError("in the future", True, status=422)
            if each["channel"] > 69:
                raise DatabaseError("no such channel", True, status=422)
        self.reports += reports
        return {"accepted": len(reports)}
