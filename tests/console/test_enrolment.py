"""An operator goes from a spreadsheet to a polling fleet, and cuts off one stolen radio."""

import csv
import uuid

import openpyxl
from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.enrolments import FOR_ALL
from tests.support.paws import Paws, at, call, device, whole_channels
from tests.support.product import eventually


def test_an_operator_enrols_a_spreadsheet_and_cuts_off_a_stolen_radio(server, page, tmp_path):
    account = uuid.uuid4().hex[:6]
    places = {f"00{n}-{account}": (38.95, -100.9 + n / 10) for n in range(3)}
    book = openpyxl.Workbook()
    book.active.append(["Serial no.", "Latitude", "Longitude", "Antenna height (ft)", "Crew"])
    for serial, place in places.items():
        book.active.append([serial, *place, 100, "North"])
    book.active.append([MARKUP, 38.95, 100.9, 100])
    book.save(listed := tmp_path / "radios.xlsx")

    sign_in(page, "fleet", key := server.new_key("operator", account))
    page.get_by_role("link", name="Enrol a list").click()
    page.get_by_label("List of radios").set_input_files(listed)
    for name, text in FOR_ALL.items():
        page.locator(f"[name={name}]").fill(text)
    page.get_by_role("button", name="Preview").click()
    expect(rows(page, "Rows").first).to_contain_text("West longitude is negative")
    expect(rows(page, "Rows").last).to_contain_text("30.5 m up")
    expect(page.get_by_text("not used: 'Crew'")).to_be_visible()
    check_is_text(page)
    review(page, "enrolment-preview")

    with page.expect_download() as download:
        page.get_by_role("button", name="Enrol 3 radios").click()
    review(page, "enrolment-keys")
    lines = download.value.path().read_text().splitlines()
    radios = {row["serial"]: Paws(server, row["key"]) for row in csv.DictReader(lines)}
    assert list(radios) == list(places)

    def is_served(serial):
        poll = call(
            "getSpectrum", deviceDesc=device(serialNumber=serial), location=at(*places[serial])
        )
        specs = radios[serial].send(poll).get("result", {}).get("spectrumSpecs", ())
        return any(any(whole_channels(spec).values()) for spec in specs)

    assert all(map(is_served, radios))

    stolen = next(iter(radios))
    eventually(lambda: server.ok("GET", "/v1/fleet/totals", key)["by_state"]["served"] == 3)
    page.get_by_role("link", name="See the fleet").click()
    page.get_by_role("link", name=stolen).click()
    page.get_by_role("button", name="Cut off this radio").click()
    page.get_by_role("button", name="Cut it off").click()
    expect(page.get_by_text("Its own keys are revoked")).to_be_visible()
    server.wait_until_current()
    assert list(map(is_served, radios)) == [False, True, True]
