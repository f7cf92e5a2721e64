"""An analyst's job: from a question about a state to a map, and the same under rules of her own."""

import csv
import json
import re

from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_network import rows_of, saved

FILLS = "[...document.querySelectorAll('path.county')].map((each) => each.style.fill)"


def test_an_analyst_compares_two_sets_of_rules_and_then_tries_her_own(page, server):
    def ask(**more):
        asked = {"height": 50, "band": "uhf", "min_eirp": 36, "against": "2019"}
        return server.ok("GET", "/v1/studies", params=asked | more)

    whole, kansas = ask(), ask(state="KS")
    count, served = page.get_by_role("button", name="Count the people"), page.locator("dl.figures")
    page.goto("/#/study")
    page.get_by_label("Antenna height").fill("50")
    page.get_by_label(re.compile("^Band")).select_option("UHF")
    expect(page.get_by_label("Compare with")).to_have_value("")
    page.get_by_label("Compare with").select_option("2019")
    count.click()
    expect(served).to_contain_text(f"{whole['against']['population_gained']:,}")
    expect(page.locator("path.county")).to_have_count(len(whole["counties"]))
    review(page, "study")

    page.get_by_role("button", name="Kansas").click()
    expect(rows_of(page, "Counties")).to_have_count(len(kansas["counties"]))
    page.go_back()
    page.get_by_role("button", name="Kansas").click()
    expect(rows_of(page, "Counties")).to_have_count(len(kansas["counties"]))
    expect(page.locator("path.county")).to_have_count(len(kansas["counties"]))
    gains = page.evaluate(FILLS)
    assert [each == "var(--closed)" for each in gains] == [
        not each["against"]["population_gained"] for each in kansas["counties"]
    ]
    page.get_by_label("The map shows").select_option("served")
    expect(page.locator(".study-legend")).to_contain_text("Share served")
    assert page.evaluate(FILLS) != gains
    page.get_by_label("Order the table by").select_option("people")
    largest = max(kansas["counties"], key=lambda each: each["population"])
    expect(rows_of(page, "Counties").first).to_contain_text(largest["name"])
    rows = list(csv.DictReader(saved(page, "Download CSV").splitlines()))
    assert sum(int(row["population_served"]) for row in rows) == kansas["population_served"]
    assert len(json.loads(saved(page, "Download GeoJSON"))["features"]) == len(rows)

    page.get_by_label(re.compile("^Rules")).select_option("My own")
    expect(page.locator("path.county")).to_have_count(0)
    parameters = page.get_by_label("My own parameters")
    parameters.fill("amends = 'current'\npower.fixed_dbm = 38")
    count.click()
    expect(page.get_by_role("alert")).to_contain_text("power.fixed_dbm is 38")
    parameters.fill("amends = '2019'\nname = '<b>Mine</b>'")
    count.click()
    expect(served).to_contain_text("served under <b>Mine</b>")
    page.reload()
    expect(served).to_contain_text(f"<b>Mine</b>{kansas['against']['population_served']:,}")
