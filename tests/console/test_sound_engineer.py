"""From a venue to a booking that is changed and cancelled, by someone in another time zone."""

import csv
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect
from pytest import approx

from tests.console.looks import review
from tests.console.test_roles import MARKUP, rows, sign_in
from tests.support.installer import CONTACT
from tests.support.product import eventually, powers

CENTRAL = ZoneInfo("America/Chicago")
# Both are on Central Time. The demo's is near a translator on channel 27.
VENUES = {"demo": (39.39, -101.05), "national": (41.8807, -87.6742)}
IN_USE = {"demo": ("27", "DEMO-T27"), "national": ("14", "Chicago, IL")}
TYPED_CONTACT = {"Contact name": "Sound Desk", "Address": "12 Elm St", "Phone": "785-555-0100"}


def fill_in(page, typed):
    for label, text in typed.items():
        page.get_by_label(label, exact=True).fill(text)


def venue_box(page):
    return page.get_by_role("checkbox", name="circle on the map covers")


def closed_by_microphone(server, venue, channel, day, hour):
    at = datetime.combine(day, time(hour, 30), CENTRAL).isoformat()
    answer = server.plan(*venue, at=at, device="mode2", height=1.5).json()
    limits = next(each for each in answer["channels"] if each["channel"] == channel)["limited_by"]
    return any(each["rule"] == "15.712(f)" for each in limits)


def book_by_api(server, key, **details):
    now = datetime.now(UTC)
    usual = {"callsign": "WMIC", "contact": CONTACT, "channels": "all"}
    usual |= {"points": [{"lat": 38.5, "lon": -102}], "start": str(now)}
    return server.ok(
        "POST", "/v1/microphones", key, json=usual | {"end": str(now + timedelta(days=1))} | details
    )


def test_channels_are_found_with_no_key_then_booked_changed_and_cancelled(each_server, open_page):
    server, venue = each_server, VENUES[each_server.name]
    page = open_page(server, timezone_id="America/Los_Angeles")
    page.goto("/#/microphones")
    page.get_by_label("Venue").fill(f"{venue[0]}, {venue[1]}")
    page.get_by_role("button", name="Find channels").click()
    used, user = IN_USE[server.name]
    show = page.get_by_role("button", name=f"Show channel {used} on the map")
    expect(rows(page, "Channels in use").filter(has=show)).to_contain_text(user)
    expect(page.get_by_role("checkbox", name=f"Channel {used}", exact=True)).to_have_count(0)
    show.click()
    expect(page.locator("path.protected").first).to_be_attached()
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save as CSV").click()
    table = list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))
    assert user in next(row["used_by"] for row in table if row["channel"] == used)
    free = [row for row in table if row["free"] == "yes"]
    uhf_dbm = {
        row["channel"]: float(row["predicted_tv_dbm"] or "-inf")
        for row in free
        if int(row["channel"]) >= 14
    }
    listed = rows(page, "Free channels").locator("label").all_inner_texts()[: len(uhf_dbm)]
    assert [uhf_dbm[label.split()[1]] for label in listed] == sorted(uhf_dbm.values())
    channel = max(int(row["channel"]) for row in free)
    page.get_by_role("checkbox", name=f"Channel {channel}", exact=True).check()
    page.reload()
    expect(page.locator("path.protected").first).to_be_attached()
    review(page, f"microphones-{server.name}")

    page.get_by_role("link", name=f"Book channel {channel}").click()
    page.get_by_role("textbox", name="Key").fill(key := server.new_key("licensee"))
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_label("Time zone")).to_contain_text("The venue's: Central Time (Chicago)")
    first = datetime.now(CENTRAL).date() + timedelta(days=3)
    last = first + timedelta(weeks=2)
    times = {"Start": f"{first}T19:00", "End": f"{first}T22:00"}
    fill_in(page, {"Call sign": "WQAB123"} | times | TYPED_CONTACT)
    page.get_by_label("Repeat").select_option("Every week")
    page.get_by_label("Last day").fill(str(last))
    venue_box(page).check()
    page.get_by_role("button", name="Book", exact=True).click()
    expect(page.get_by_text("radios here are refused")).to_contain_text("7:00 PM C")
    for day, hour, is_closed in (
        (first, 18, False),
        (first, 19, True),
        (first, 22, False),
        (last, 21, True),
        (last + timedelta(weeks=1), 19, False),
    ):
        assert closed_by_microphone(server, venue, channel, day, hour) == is_closed, (day, hour)
    review(page, f"booking-{server.name}")

    page.get_by_role("button", name="Edit").click()
    expect(page.get_by_role("heading", name="Change the booking of WQAB123")).to_be_visible()
    expect(page.get_by_label("Last day")).to_have_value(str(last))
    page.get_by_label("Start", exact=True).fill(f"{first}T18:00")
    page.get_by_role("button", name="Save changes").click()
    expect(page.get_by_text("radios here are refused")).to_contain_text("6:00 PM C")
    assert closed_by_microphone(server, venue, channel, last, 18)
    expect(rows(page, "Your bookings")).to_have_count(1)

    page.get_by_role("button", name="Cancel").click()
    review(page, f"cancel-{server.name}")
    page.get_by_role("button", name="Keep it").click()
    assert len(server.ok("GET", "/v1/microphones", key)) == 1
    page.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name="Cancel the booking").click()
    expect(page.get_by_text("You have no bookings")).to_be_visible()
    eventually(lambda: not closed_by_microphone(server, venue, channel, first, 19))


def test_a_refused_booking_keeps_what_was_typed_and_a_repeated_one_is_warned_of(
    page, server, new_key
):
    sign_in(page, "booking", key := new_key("licensee"))
    today = datetime.now(CENTRAL).date()
    times = {"Start": f"{today - timedelta(days=1)}T19:00", "End": f"{today + timedelta(2)}T22:00"}
    typed = {"Venue": "38.6, -102.4", "Call sign": "WQAB123", "Channels": "20, 22-23"}
    fill_in(page, typed | times | TYPED_CONTACT | {"Phone": "12"})
    expect(page.get_by_text("two decimals can be over 550 m off")).to_be_visible()
    venue_box(page).check()
    (book := page.get_by_role("button", name="Book", exact=True)).click()
    expect(page.get_by_role("alert")).to_contain_text("not a phone number")
    page.get_by_label("Phone").fill("785-555-0100")
    book.click()
    expect(page.get_by_text("In effect.")).to_be_visible()
    expect(page.get_by_text("An administrator will review this")).to_contain_text("555 number")
    assert [powers(server.plan(38.6, -102.4).json())[each] for each in (20, 21)] == [None, 42]
    expect(rows(page, "Your bookings")).to_contain_text("20, 22, 23")
    (first,) = server.ok("GET", "/v1/microphones", key)
    assert first["details"]["timezone"] == "America/Denver"
    book.click()
    expect(page.get_by_text(f"It repeats the booking {first['id']}")).to_be_visible()

    page.get_by_label("Time zone").select_option("America/Chicago")
    expect(page.get_by_text("The venue's clocks are on Mountain Time")).to_be_visible()
    page.get_by_label("Venue", exact=True).fill("45, -90")
    page.keyboard.press("Tab")
    venue_box(page).check()
    book.click()
    expect(page.get_by_text("no need to book again")).to_contain_text("outside the demo region")


def test_a_booking_needs_an_exact_place_confirmed_by_its_circle(page, server, new_key):
    key, venue = new_key("licensee"), page.get_by_label("Venue", exact=True)
    book = page.get_by_role("button", name="Book", exact=True)
    sign_in(page, "booking?lat=39.3958&lon=-101.0524&name=Colby,+KS&channels=31", key)
    typed = {"Call sign": "WQAB125", "Venue's name (optional)": MARKUP} | TYPED_CONTACT
    fill_in(page, typed)
    for rough in (None, "1255 S Range Ave, Colby, KS 67701", "12 Elm St, Oakley, KS", "DEMO-T20"):
        if rough:
            venue.fill(rough)
            page.keyboard.press("Tab")
        expect(page.get_by_text("finds only the middle of its town or ZIP code")).to_be_visible()
        book.click()
        expect(page.locator(".place .field-error")).to_contain_text("not an exact place")
        expect(page.locator("path.protected")).to_have_count(0)

    page.locator("#map").click()  # from too far out
    expect(page.get_by_text("Click again, on the exact spot")).to_be_visible()
    expect(venue_box(page)).to_be_hidden()
    page.locator("#map").click()
    venue_box(page).check()
    venue.fill("https://www.google.com/maps/@39.3812,-101.0571,17z")
    expect(venue_box(page)).not_to_be_checked()
    # 15.712(f)
    expect(page.get_by_text("kept 400 m from 39.3812, -101.0571")).to_contain_text("at 1 km")
    street_map = page.get_by_role("link", name="Check it on").get_attribute("href")
    assert "mlat=39.3812&mlon=-101.0571" in street_map
    inner, outer = (page.locator(f"path.{each}") for each in ("protected", "required"))
    expect(outer).to_be_in_viewport(ratio=1)
    assert inner.bounding_box()["width"] / outer.bounding_box()["width"] == approx(0.4, abs=0.02)
    book.click()
    assert server.ok("GET", "/v1/microphones", key) == []

    venue_box(page).check()
    page.get_by_role("link", name="Find free channels").click()
    page.go_back()
    page.reload()
    expect(venue_box(page)).to_be_checked()
    book.click()
    expect(rows(page, "Your bookings")).to_contain_text(MARKUP)
    (made,) = server.ok("GET", "/v1/microphones", key)
    assert made["details"]["points"] == [{"lat": 39.3812, "lon": -101.0571}]
    assert made["details"]["venue"] == MARKUP


def test_the_end_follows_the_start_and_shows_that_overlap_draw_a_warning(page, server, new_key):
    year, key = datetime.now(UTC).year + 1, new_key("licensee")
    times = {"start": f"{year}-06-11T21:00", "end": f"{year}-06-12T00:30"}
    rule = {"timezone": "America/Chicago", "rrule": f"FREQ=WEEKLY;UNTIL={year}0730"}
    made = book_by_api(server, key, channels=[32], **times, **rule)
    sign_in(page, f"booking?edit={made['id']}", key)
    start, end = (page.get_by_label(each, exact=True) for each in ("Start", "End"))
    save = page.get_by_role("button", name="Save changes")
    start.fill("")
    start.fill(f"{year}-06-04T21:00")
    expect(end).to_have_value(f"{year}-06-05T00:30")
    expect(page.get_by_text("Each show lasts 3 hours 30 minutes.")).to_be_visible()
    save.click()
    expect(rows(page, "Your bookings")).to_contain_text("Jun 4")
    expect(rows(page, "Your bookings")).to_contain_text("for 3 hours 30 minutes")

    end.fill(times["end"])
    expect(page.get_by_role("status").filter(has_text="The shows overlap")).to_contain_text(
        "Each show lasts 7 days 3 hours 30 minutes."
    )
    save.click()
    expect(page.get_by_text("Its occurrences overlap")).to_contain_text("171.5 hours")


def test_an_administrator_tells_bookings_apart_and_cancels_one(page, server, new_key):
    key = new_key("licensee")
    for venue in ("North Stage", "South Stage"):
        book_by_api(server, key, venue=venue, channels=[33])
    sign_in(page, "admin?section=accounts", server.admin)
    row = rows(page, "All registrations").filter(has_text="North Stage")
    expect(row).to_contain_text("on channel 33 at 38.5, -102")
    row.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("dialog")).to_contain_text("North Stage")
    page.get_by_role("button", name="Cancel the booking").click()
    expect(row).to_have_count(0)
    (left,) = server.ok("GET", "/v1/microphones", key)
    assert left["details"]["venue"] == "South Stage"


def test_a_repeating_booking_is_shown_at_its_next_occurrence(page, new_key):
    day = datetime.now(UTC).date() - timedelta(days=3)
    sign_in(page, "booking?lat=38.7&lon=-102.4&channels=29", new_key("licensee"))
    times = {"Start": f"{day}T19:00", "End": f"{day}T22:00"}
    fill_in(page, {"Call sign": "WQAB124"} | times | TYPED_CONTACT)
    page.get_by_label("Repeat").select_option("Every week")
    venue_box(page).check()
    page.get_by_role("button", name="Book", exact=True).click()
    following = day + timedelta(weeks=1)
    expect(page.get_by_text("radios here are refused channel 29")).to_contain_text(
        f"{following:%b} {following.day}, {following.year}, 7:00 PM M"
    )


def test_an_edit_keeps_what_the_form_cannot_show(page, server, new_key):
    year, key = datetime.now(UTC).year + 1, new_key("licensee")
    made = book_by_api(
        server,
        key,
        points=[{"lat": 38.5, "lon": -102}, {"lat": 38.501, "lon": -102}],
        start=f"{year}-03-05T19:00:30-06:00",
        end=f"{year}-03-05T22:00:00-06:00",
        rrule="FREQ=WEEKLY;BYDAY=FR,SA;COUNT=6",
    )
    sign_in(page, f"booking?edit={made['id']}", key)
    page.get_by_label("Channels").fill("25")
    page.get_by_role("button", name="Save changes").click()
    expect(rows(page, "Your bookings")).to_contain_text("channel 25")
    changed = server.ok("GET", f"/v1/microphones/{made['id']}", key)
    assert changed["details"] == made["details"] | {"channels": [25]}


def test_new_times_keep_the_dates_that_were_added_and_left_out(page, server, new_key):
    year, key = datetime.now(UTC).year + 1, new_key("licensee")
    dates = f"EXDATE;VALUE=DATE:{year}0312\nRDATE;VALUE=DATE:{year}0320"
    made = book_by_api(
        server,
        key,
        start=f"{year}-03-05T19:00",
        end=f"{year}-03-05T22:00",
        timezone="America/Chicago",
        rrule=f"DTSTART:{year}0305T190000\r\nRRULE:FREQ=WEEKLY;COUNT=3\r\n{dates}",
    )
    sign_in(page, f"booking?edit={made['id']}", key)
    page.get_by_label("Start", exact=True).fill(f"{year}-03-05T18:00")
    page.get_by_role("button", name="Save changes").click()
    expect(rows(page, "Your bookings")).to_contain_text("6:00")
    changed = server.ok("GET", f"/v1/microphones/{made['id']}", key)
    assert changed["details"]["rrule"] == f"FREQ=WEEKLY;COUNT=3\n{dates}"


def test_a_clock_time_is_placed_rightly_on_each_side_of_a_change_of_clocks(page):
    page.goto("/#/microphones")
    clocks = ["2027-03-14T01:30", "2027-03-14T03:30", "2027-11-07T01:30", "2027-11-07T02:30"]
    moments = page.evaluate(
        """async (clocks) => {
            const { momentOf } = await import("/console/zoned_time.js");
            return clocks.map((clock) => momentOf("America/Chicago", clock).getTime() / 1000);
        }""",
        clocks,
    )
    assert moments == [
        datetime.fromisoformat(c).replace(tzinfo=CENTRAL).timestamp() for c in clocks
    ]
