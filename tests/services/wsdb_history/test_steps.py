"""How orders join the story of an interference report."""

import asyncio

from tests.support.history import HERE, poll
from tests.support.worlds import ADMIN, CONTACT
from wsdb_history.handlers import registry_consumers
from wsdb_history.interference.filing import InterferenceReportRequest, file_report, gather_evidence
from wsdb_history.interference.reports import read_report
from wsdb_history.lookups.requests import History
from wsdb_notification.interference import update_message
from wsdb_registry.orders import Orders
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import INTERFERENCE
from wsdb_runtime.storage import outbox

OPERATOR = Principal("", Role.OPERATOR, "fleet")


def file(history):
    contact = {name: CONTACT[name] for name in ("name", "phone", "email")}
    asked = InterferenceReportRequest(
        lat=HERE[0], lon=HERE[1], channel=21, callsign="KAAA", description="Snow", contact=contact
    )
    sources = History.at(
        history.clock, history.store, history.directory, history.installation.settings
    )
    question = sources.question_of(asked)
    report = question, asked, gather_evidence(sources, ADMIN, question, asked)
    with history.store.write() as connection:
        return file_report(connection, history.directory, ADMIN, *report, history.clock())


def test_a_story_has_an_earlier_order_and_says_when_a_lift_frees_nothing(history):
    def story(caller):
        for each in registry_consumers(history.store, history.directory):
            asyncio.run(history.installation.new_bus().consume_waiting("history", each))
        with history.store.read() as connection:
            return read_report(connection, [], caller, report_id).steps

    history.record(poll("mast", 0, {21: 36}), poll("innocent", 0, {21: 36}))
    orders = Orders(history.installation.store("registry"), history.clock)
    on_model = orders.add("WS1", "", "A faulty batch")
    history.now_s += 1  # so soon that the order's event is still on its way
    report_id = file(history)
    history.now_s += 1
    orders.add("WS1", "MAST", "This one")
    orders.lift("WS1", "mast")

    steps, remains = story(ADMIN), "The order on its whole model remains, so it is still barred."
    assert [(each.kind, each.text) for each in steps[1:]] == [
        ("ordered", "A faulty batch"),
        ("ordered", "This one"),
        ("lifted", remains),
    ]
    assert steps[1].at == on_model.ordered_at < steps[0].at
    assert [each.text for each in story(OPERATOR)] == ["Snow", "", "", remains]

    with history.store.read() as connection:
        records = outbox.read_after(connection, 0, [INTERFERENCE.name], None)
    updates = (unseal(INTERFERENCE, record).message for _, record in records)
    _, ordered, lifted = (update_message(each) for each in updates if each.account == "fleet")
    assert ordered.subject == "WS1/mast must stop transmitting, after KAAA's report of interference"
    assert remains in lifted.text
