// The form that makes or changes a booking. Its times are on the venue's clocks.

import { parsePlace } from "../coordinates.js";
import { fill, h } from "../dom.js";
import { field, form, placeField } from "../forms.js";
import { site } from "../map.js";
import { RULES } from "../rules.js";
import { count, place } from "../words.js";
import { clockIn, daysLater, zoneName } from "../zoned_time.js";
import { REPEATS, mayHaveLastDay, scheduleOf, timesOf } from "./booking_schedule.js";

const US_ZONES = [
  "America/New_York", "America/Chicago", "America/Denver", "America/Phoenix", "America/Los_Angeles", "America/Anchorage",
  "America/Adak", "Pacific/Honolulu", "America/Puerto_Rico", "Pacific/Guam", "Pacific/Pago_Pago", "UTC",
];
const zoneLabel = (zone) => (zone === "UTC" ? zone : `${zoneName(zone)} (${zone.split("/").pop().replaceAll("_", " ")})`);

/**
 * `draft` has the API's fields to start from: a whole booking's if `isChange`, and otherwise any.
 * `submit` gets the API's fields.
 */
export function bookingForm({ api, map }, { draft, isChange, submit, beside }) {
  const marker = map.layer();
  const [first, ...otherPoints] = draft.points ?? [];
  const shown = isChange ? scheduleOf(draft) : tomorrowEvening();
  const venue = venueLookup(api);
  const advice = h("div", { "aria-live": "polite" });

  async function book({ place: text, callsign, channels, name, address, phone, email, ...typed }) {
    const where = parsePlace(text);
    const schedule = { until: "", dates: shown.dates, ...typed, timezone: typed.timezone || (await venue(where)).timezone };
    if (!schedule.timezone) throw new Error("the venue's time zone is not known. Choose it");
    // Times that were left alone go back as they came, since the form cannot show all that they may hold.
    const isUntouched = isChange && Object.keys(shown).every((key) => shown[key] === schedule[key]);
    const times = isUntouched ? {} : timesOf(schedule);
    const contact = { name, address, phone, email: email || null };
    await submit({ ...draft, ...times, callsign, contact, channels: parseChannels(channels), points: [where, ...otherPoints] });
  }

  /** Names the venue's time zone, and says if a chosen one differs from it. */
  async function showVenue() {
    const { place: input, timezone: choice } = element.elements;
    const typed = input.value;
    const answer = typed && await input.coordinates().then((text) => venue(parsePlace(text))).catch(() => null); // Book reports it
    if (input.value !== typed && !input.placeName) return;
    const zone = answer?.timezone;
    choice.options[0].text = zone ? `The venue's: ${zoneLabel(zone)}` : "The venue's";
    const differs = zone && choice.value && choice.value !== zone;
    fill(advice, differs && h("small", `The venue's clocks are on ${zoneLabel(zone)}, and these times are not.`));
    if (!answer) return;
    site(answer).addTo(marker.clearLayers());
    map.reveal(answer);
  }

  function showLastDay() {
    const { repeat, until } = element.elements;
    until.disabled = until.parentElement.hidden = !mayHaveLastDay(repeat.value);
  }

  const zones = new Set([...US_ZONES, shown.timezone].filter(Boolean));
  const { contact = {} } = draft;
  const element = form([
    placeField(first, { label: "Venue", onPlace: showVenue }),
    otherPoints.length > 0 && h("small", `This booking has ${count(otherPoints.length, "more point")}, which will stay.`),
    field("Call sign", "callsign", { autocapitalize: "characters", value: draft.callsign }),
    field("Channels", "channels", { placeholder: "20, 21 or all", value: [draft.channels ?? []].flat().join(", ") }),
    field("Start", "start", { type: "datetime-local", value: shown.start }),
    field("End", "end", { type: "datetime-local", value: shown.end }),
    field("Time zone", "timezone", { whole: true, value: shown.timezone, options: { "": "The venue's", ...Object.fromEntries([...zones].map((zone) => [zone, zoneLabel(zone)])) } }),
    advice,
    field("Repeat", "repeat", { value: shown.repeat, options: { ...REPEATS, ...(!(shown.repeat in REPEATS) && { [shown.repeat]: `As booked: ${shown.repeat}` }) } }),
    field("Last day", "until", { type: "date", required: false, value: shown.until, hint: "If empty, it runs for a year." }),
    shown.dates && h("small", `The dates that this booking adds or leaves out will stay: ${shown.dates}`),
    h("div.contact-heading", h("b", "Contact "), h("small", "The rules make a booking and its contact public.")),
    field("Contact name", "name", { autocomplete: "name", value: contact.name }),
    field("Address", "address", { autocomplete: "street-address", value: contact.address }),
    field("Phone", "phone", { type: "tel", autocomplete: "tel", value: contact.phone }),
    field("Email (optional)", "email", { type: "email", autocomplete: "email", required: false, value: contact.email }),
  ], isChange ? "Save changes" : "Book", book, beside);
  element.classList.add("booking");
  element.addEventListener("change", ({ target }) => ({ place: showVenue, timezone: showVenue, repeat: showLastDay, start: () => keepEndAfterStart(element.elements) })[target.name]?.());
  map.onPick((where) => {
    element.elements.place.value = place(where);
    showVenue();
  });
  showLastDay();
  if (first) showVenue();
  return element;
}

/** Asks about each venue once. */
function venueLookup(api) {
  const answers = new Map();
  return async (where) => {
    if (!answers.has(place(where))) answers.set(place(where), await api.get("/v1/venue-channels", where));
    return answers.get(place(where));
  };
}

function tomorrowEvening() {
  const day = daysLater(clockIn(undefined, Date.now()), 1).slice(0, 10);
  return { start: `${day}T19:00`, end: `${day}T23:00`, repeat: "" };
}

/** Moves the end to the start's day, if that puts it after the start. */
function keepEndAfterStart({ start, end }) {
  const sameDay = start.value.slice(0, 10) + end.value.slice(10);
  if (start.value && end.value && end.value <= start.value && sameDay > start.value) end.value = sameDay;
}

function parseChannels(text) {
  if (text.toLowerCase() === "all") return "all";
  const [lowest, highest] = [RULES.band_channels.low_vhf[0], RULES.highest_channel];
  return text.replace(/\s*[-–]\s*/g, "-").split(/[\s,;]+/).filter(Boolean).flatMap((part) => {
    const [, first, last = first] = /^(\d\d?)(?:-(\d\d?))?$/.exec(part) ?? [];
    if (!(lowest <= +first && +first <= +last && +last <= highest)) throw new Error(`"${part}" is not a channel. Give numbers from ${lowest} to ${highest}, as in 20, 22-24`);
    return Array.from({ length: last - first + 1 }, (_, step) => +first + step);
  });
}
