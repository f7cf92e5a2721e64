"""A high site's plan, through planning, the registry and notification in one process."""

import uuid
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from tests.support.in_process import import_region, serving
from tests.support.installer import CONTACT, PEAK, TELLING_TWO, Installer
from tests.support.paws import at, device, square
from tests.support.product import eventually, powers
from tests.support.receivers import Mailbox
from wsdb_availability.replicas.plans import clearances
from wsdb_engine.query import Query
from wsdb_geo.earth import Position
from wsdb_notification import tables as notification_tables
from wsdb_notification.addresses import Address, replace_addresses
from wsdb_registry import tables as registry_tables
from wsdb_registry.plans import records
from wsdb_registry.plans.standings import announce_earlier_standings
from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.clock import system_clock

SITE = {"lat": PEAK[0], "lon": PEAK[1], "height": 30}
LICENSEE = "t8@example.com"  # DEMO-T8's address of record. DEMO-T20 has none.


@pytest.fixture(scope="module")
def mailbox():
    with closing(Mailbox()) as mailbox:
        yield mailbox


@pytest.fixture(scope="module")
def server(tmp_path_factory, region, mailbox):
    mail = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}
    settings = import_region(tmp_path_factory.mktemp("high-sites"), region)
    with serving(settings.model_copy(update=mail | {"lookups_per_s": 1000})) as server:
        with server.installation.store("notification").write() as connection:
            replace_addresses(connection, [Address("DEMO-T8", "", LICENSEE, "")], system_clock())

        def new_key(role, account=None):
            wanted = {"role": role, "account": account}
            return server.ok("POST", "/v1/keys", server.admin, json=wanted)["key"]

        server.new_key = new_key
        yield server


@pytest.fixture
def installer(server):
    installer = Installer(server, server.new_key)
    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}
    yield installer
    if hasattr(installer, "path"):
        server.ok("DELETE", installer.path, installer.key)


class Subscriber:
    def __init__(self, server, callsign):
        self.server, self.account = server, uuid.uuid4().hex
        self.key, self.email = server.new_key("broadcaster", self.account), f"{self.account}@a.org"
        wish = {"callsign": callsign, "email": self.email}
        self.id = server.ok("POST", "/v1/subscriptions", self.key, json=wish)["id"]
        self.approve()

    def approve(self):
        self.server.ok("POST", f"/v1/subscriptions/{self.id}/approval", self.server.admin)

    def stream(self, plan):
        """The type and data of each message about a plan that the event stream would give."""
        feed, messages = notification_tables.feed.c, notification_tables.messages.c
        query = sa.select(messages.type, messages.data).where(messages.id == feed.message_id)
        query = query.where(feed.account == self.account).order_by(feed.position)
        with self.server.installation.store("notification").read() as connection:
            return [row for row in connection.execute(query) if row.data["plan_id"] == plan["id"]]

    def types(self, plan):
        return [each.type for each in self.stream(plan)]


def noticed(plan):
    return [{"callsign": each["callsign"], "channel": each["channel"]} for each in plan["notices"]]


def file_and_wait(installer):
    installer.file()
    return installer.plan_when(lambda plan: plan["status"] == "waiting")


def cleared_dbm(server, plan, device_class=DeviceClass.FIXED):
    """What availability takes the published plan to allow, before it applies the rules."""
    with server.installation.store("registry").read() as connection:
        message = records.message_of(records.reload(connection, plan["id"]))
    query, haat_m = Query(Position(*PEAK), device_class, 30), plan["terms"]["haat_m"]
    return [each.powers_dbm for each in clearances(rule_set("current"), message, query, haat_m)]


def test_each_channel_is_filed_noticed_and_cleared_at_its_own_lawful_power(
    server, installer, mailbox
):
    answer = server.ok("GET", "/v1/channels", params=SITE)
    lawful = {channel: dbm for channel, dbm in powers(answer).items() if dbm and channel <= 35}
    assert len(set(lawful.values())) > 1 and len(lawful) < 34
    installer.terms["channels"] = list(range(2, 36))
    plan = installer.file()
    assert plan["terms"]["powers_dbm"] == {str(channel): dbm for channel, dbm in lawful.items()}
    assert noticed(plan) == answer["notify"]
    (letter,) = eventually(lambda: mailbox.to(LICENSEE, containing=plan["id"]))
    named = [line.strip() for line in letter.get_content().splitlines() if line.endswith(" dBm")]
    assert named == [f"{channel}: {dbm} dBm" for channel, dbm in lawful.items()]

    installer.tell(plan["still_to_tell"], system_clock())
    assert cleared_dbm(server, plan) == [lawful]


def test_the_preview_names_just_the_stations_that_the_plan_does(server, installer):
    preview = server.ok("GET", "/v1/channels/plan-preview", params=SITE)
    installer.terms["channels"] = [each["channel"] for each in preview["channels"]]
    installer.terms["max_eirp_dbm"], lists = preview["power_steps_dbm"][0], set()
    installer.file()
    for dbm in preview["power_steps_dbm"]:  # rising, so that each opens a round of its own
        owed = (station for each in preview["channels"] for station in each["notify"])
        expected = {each["callsign"] for each in owed if each["from_dbm"] <= dbm}
        plan = installer.change(max_eirp_dbm=dbm)
        assert {each["callsign"] for each in plan["notices"]} == expected
        lists.add(frozenset(expected))
    assert len(lists) > 1


def test_a_narrowband_plan_clears_no_other_kind_of_device(server, installer, mailbox):
    installer.terms |= {"is_narrowband": True, "max_eirp_dbm": 18.6}
    plan = file_and_wait(installer)
    # 15.712: a narrowband device keeps the separations of a fixed one at 36 dBm.
    assert cleared_dbm(server, plan, DeviceClass.NARROWBAND) == [{8: 36, 29: 36}]
    assert cleared_dbm(server, plan) == []
    sensor = device(serialNumber=plan["serial"], wsdbNarrowband=True)
    installer.paws.register(at(*PEAK), descriptor=sensor)
    eventually(lambda: "may start" in installer.paws.spectrum(sensor, at(*PEAK))["wsdbReason"])
    assert "narrowband" in mailbox.to(LICENSEE, containing=plan["id"])[0].get_content()
    wide = installer.change(is_narrowband=False, max_eirp_dbm=36)
    assert wide["notices"][0]["round"] == 2


def test_a_plan_shows_the_clearance_that_holds_while_a_new_notice_runs(installer):
    installer.terms |= TELLING_TWO | {"channels": [8, 29]}
    first = file_and_wait(installer)
    assert first["earlier_clearances"] == []
    plan = installer.change(channels=[8, 20])
    (earlier,) = plan["earlier_clearances"]
    assert (plan["status"], earlier["operate_from"]) == ("notifying", first["operate_from"])
    assert earlier["powers_dbm"] == {"8": first["terms"]["powers_dbm"]["8"]}
    assert installer.change(channels=[20])["earlier_clearances"] == []


def test_a_notice_follows_its_plan_and_whoever_had_it_is_told(server, installer, mailbox):
    subscriber = Subscriber(server, "DEMO-T8")
    plan = file_and_wait(installer)
    installer.change(lat=PEAK[0] + 0.002)
    installer.plan_when(lambda plan: plan["status"] == "waiting")
    first, change, second = subscriber.stream(plan)
    assert (change.type, change.data["notice_id"]) == ("notice.replaced", first.data["notice_id"])
    assert (first.data["standing"], second.data["standing"]) == ("replaced", "current")
    # The first notice's terms stay cleared, and the station is told so.
    assert datetime.fromisoformat(first.data["operate_from"]) == datetime.fromisoformat(
        plan["operate_from"]
    )
    eventually(lambda: mailbox.to(LICENSEE, containing=f"{first.data['notice_id']} was replaced"))

    installer.change(lat=PEAK[0])
    server.ok("DELETE", installer.path, installer.key)
    eventually(lambda: len(subscriber.stream(plan)) == 7)
    assert subscriber.types(plan)[3:] == [
        f"notice.{each}" for each in ("reinstated", "replaced", "withdrawn", "withdrawn")
    ]
    first, *_ = subscriber.stream(plan)
    assert (first.data["standing"], first.data["operate_from"]) == ("withdrawn", None)
    for address in (LICENSEE, subscriber.email):
        words = f"{first.data['notice_id']} was withdrawn"
        eventually(lambda: mailbox.to(address, containing=words))  # noqa: B023
    record = server.ok("GET", installer.path + "/record", installer.key)
    assert {each["standing"] for each in record["notices"]} == {"withdrawn"}
    assert Subscriber(server, "DEMO-T8").stream(plan) == []


def test_a_plan_that_an_earlier_release_withdrew_is_announced_once(server, installer):
    subscriber, registry = Subscriber(server, "DEMO-T8"), server.installation.store("registry")
    plan = file_and_wait(installer)
    with registry.write() as connection:
        plans, notices = registry_tables.plans.update(), registry_tables.notices.update()
        connection.execute(plans.filter_by(id=plan["id"]).values(withdrawn_at=system_clock()))
        connection.execute(notices.filter_by(plan_id=plan["id"]).values(announced_standing=None))
    for _ in range(2):
        announce_earlier_standings(registry, system_clock)
    eventually(lambda: subscriber.types(plan) == ["notice.high_site", "notice.withdrawn"])


def test_someone_who_subscribes_after_a_notice_was_mailed_gets_it_once(server, installer, mailbox):
    plan = file_and_wait(installer)
    late = Subscriber(server, "DEMO-T8")
    (letter,) = eventually(lambda: mailbox.to(late.email, containing=plan["id"]))
    start = datetime.fromisoformat(plan["terms"]["filed_at"]) + timedelta(days=4)
    assert f"no sooner than {start:%Y-%m-%d %H:%M} UTC" in letter.get_content()
    late.approve()
    assert late.types(plan) == ["notice.high_site"]
    assert installer.plan_when(bool)["operate_from"] == plan["operate_from"]


def test_a_suspended_account_is_sent_nothing_so_cannot_take_a_stations_notice(server, installer):
    subscriber = Subscriber(server, "DEMO-T20")
    suspension = {"account": subscriber.account, "reason": "It is not the licensee"}
    server.ok("POST", "/v1/suspensions", server.admin, json=suspension)

    def is_known():
        with server.installation.store("notification").read() as connection:
            return connection.scalar(sa.select(notification_tables.account_states.c.is_suspended))

    eventually(is_known)
    installer.terms |= TELLING_TWO | {"channels": [20]}
    installer.file()
    installer.plan_when(lambda plan: [each["state"] for each in plan["notices"]] == ["no-address"])
    server.ok("DELETE", f"/v1/suspensions/{subscriber.account}", server.admin)
    plan = installer.plan_when(lambda plan: plan["status"] == "waiting")
    assert subscriber.email in plan["notices"][0]["given_to"]
    server.ok("DELETE", f"/v1/subscriptions/{subscriber.id}", subscriber.key)


@pytest.mark.parametrize(
    "when",
    [
        lambda now: None,
        lambda now: (now + timedelta(seconds=3)).isoformat(),
        lambda now: f"{now:%Y-%m-%dT%H:%M}Z",
    ],
    ids=["no time", "a fast clock", "the minute of filing"],
)
def test_a_notice_given_just_now_is_recorded_by_the_servers_clock(server, installer, when):
    installer.terms |= TELLING_TWO | {"channels": [20]}
    filed_at = datetime.fromisoformat(installer.file()["terms"]["filed_at"])
    notice = {"callsign": "DEMO-T20", "given_to": "The chief", "given_at": when(datetime.now(UTC))}
    plan = server.ok("POST", installer.path + "/notices", installer.key, json=notice)
    given_at = datetime.fromisoformat(plan["notices"][0]["given_at"])
    assert filed_at.replace(microsecond=0) <= given_at <= datetime.now(UTC)


def test_operating_times_name_their_site(server, installer, mailbox):
    subscriber = Subscriber(server, "DEMO-T8")
    plan = file_and_wait(installer)
    about = {"notice_id": plan["notices"][0]["id"]}
    asked = server.ok("POST", "/v1/inquiries", subscriber.key, json=about)
    assert (asked["serial"], asked["lat"], asked["lon"]) == (plan["serial"], *PEAK)
    server.ok("POST", f"/v1/inquiries/{asked['id']}/answer", installer.key, json={"answer": "9-5"})
    for address, words in ((CONTACT["email"], asked["id"]), (subscriber.email, "answers:")):
        (letter,) = eventually(lambda: mailbox.to(address, containing=words))  # noqa: B023
        assert plan["serial"] in letter["Subject"]
        assert "at 39.600000, -102.300000" in letter.get_content()
    for wanted, count in ((about, 1), ({"plan_id": plan["id"]}, 1), ({"notice_id": "other"}, 0)):
        assert len(server.ok("GET", "/v1/inquiries", subscriber.key, params=wanted)) == count


def test_a_fence_keeps_its_height_and_its_plans_can_be_listed(server, installer):
    def store(**options):
        return server.ok("POST", "/v1/fences", installer.key, json=square(*PEAK, 0.03), **options)

    def plans_using(fence):
        found = server.ok("GET", "/v1/plans", installer.key, params={"fence_id": fence["id"]})
        return [each["id"] for each in found]

    used, unused = store(params={"height": "100ft"}), store()
    stored = server.ok("GET", "/v1/fences", installer.key)
    assert [each["height_m"] for each in stored] == [30.48, None]
    terms = installer.terms | {"lat": None, "lon": None, "fence_id": used["id"]}
    who = {"fcc_id": "DEMO-WS1", "serial": "bus"}
    plan = server.ok("POST", "/v1/plans", installer.key, json=terms | who)
    assert (plans_using(used), plans_using(unused)) == ([plan["id"]], [])
    server.ok("PUT", f"/v1/plans/{plan['id']}", installer.key, json=installer.terms)
    assert plans_using(used) == []
