// The form that makes or changes a booking. Its times are on the venue's clocks.

import { now } from "../clock.js";
import { parsePlace } from "../coordinates.js";
import { fill, h, note } from "../dom.js";
import { fieldError } from "../field_errors.js";
import { field, form } from "../forms.js";
import { RULES } from "../rules.js";
import { place } from "../words.js";
import { clockIn, daysLater, minutesLater, zoneName } from "../zoned_time.js";
import { REPEATS, lengthInWords, mayHaveLastDay, minutesBetween, runsIntoNext, scheduleOf, timesOf } from "./booking_schedule.js";
import { venueFields } from "./booking_venue.js";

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
  const shown = isChange ? scheduleOf(draft) : tomorrowEvening();
  const venue = venueLookup(api);
  const [advice, showLength] = [h("div", { "aria-live": "polite" }), h("div", { "aria-live": "polite" })];
  let exactPlace = null;
  let minutes = minutesBetween(shown); // the last length that made sense, which a new start keeps

  async function book({ place: text, confirmed, venue: venueName, callsign, channels, name, address, phone, email, ...typed }) {
    const where = parsePlace(text);
    if (!confirmed) throw new Error("check the venue's circle on the map, and tick the box under its place");
    const schedule = { until: "", dates: shown.dates, ...typed, timezone: typed.timezone || (await venue(where)).timezone };
    if (!schedule.timezone) throw fieldError("timezone", "the venue's time zone is not known. Choose it");
    // Times that were left alone go back as they came, since the form cannot show all that they may hold.
    const isUntouched = isChange && Object.keys(shown).every((key) => shown[key] === schedule[key]);
    const times = isUntouched ? { start: draft.start, end: draft.end, rrule: draft.rrule, timezone: draft.timezone } : timesOf(schedule);
    const contact = { name, address, phone, email: email || null };
    await submit({ ...times, venue: venueName || null, callsign, contact, channels: parseChannels(channels), points: [where, ...draft.points.slice(1)] });
  }

  /** Names the venue's time zone, and says if a chosen one differs from it. */
  async function showZone() {
    const [where, choice] = [exactPlace, element.elements.timezone];
    const answer = where && await venue(where).catch(() => null); // Book reports it
    if (where !== exactPlace) return;
    const zone = answer?.timezone;
    choice.options[0].text = zone ? `The venue's: ${zoneLabel(zone)}` : "The venue's";
    const differs = zone && choice.value && choice.value !== zone;
    fill(advice, differs && h("small", `The venue's clocks are on ${zoneLabel(zone)}, and these times are not.`));
  }

  function moveEnd() {
    const { start, end } = element.elements;
    if (Date.parse(`${start.value}Z`)) end.value = minutesLater(start.value, minutes);
  }

  function showSchedule() {
    const { start, end, repeat, until } = element.elements;
    until.disabled = until.parentElement.hidden = !mayHaveLastDay(repeat.value);
    const typedMinutes = minutesBetween({ start: start.value, end: end.value });
    if (typedMinutes > 0) minutes = typedMinutes;
    fill(showLength, lengthNote(typedMinutes, repeat.value));
  }

  const zones = new Set([...US_ZONES, shown.timezone].filter(Boolean));
  const { contact = {} } = draft;
  const element = form([
    venueFields(map, { points: draft.points, isBooked: isChange, onPlace: (where) => { exactPlace = where; showZone(); } }),
    field("Venue's name (optional)", "venue", { whole: true, required: false, maxlength: 500, value: draft.venue }),
    field("Call sign", "callsign", { autocapitalize: "characters", value: draft.callsign }),
    field("Channels", "channels", { placeholder: "20, 21 or all", value: [draft.channels ?? []].flat().join(", ") }),
    field("Start", "start", { type: "datetime-local", value: shown.start }),
    field("End", "end", { type: "datetime-local", value: shown.end }),
    showLength,
    field("Time zone", "timezone", { whole: true, value: shown.timezone, options: { "": "The venue's", ...Object.fromEntries([...zones].map((zone) => [zone, zoneLabel(zone)])) } }),
    advice,
    field("Repeat", "repeat", { value: shown.repeat, options: { ...REPEATS, ...(!(shown.repeat in REPEATS) && { [shown.repeat]: `As booked: ${shown.repeat}` }) } }),
    field("Last day", "until", { type: "date", required: false, value: shown.until, hint: "If empty, it runs for a year." }),
    shown.dates && h("small", `The dates that this booking adds or leaves out will stay: ${shown.dates}`),
    h("div.contact-heading", h("b", "Contact "), h("small", "The rules make a booking and its contact public.")),
    field("Contact name", "name", { api: "contact.name", autocomplete: "name", value: contact.name }),
    field("Address", "address", { api: "contact.address", autocomplete: "street-address", value: contact.address }),
    field("Phone", "phone", { api: "contact.phone", type: "tel", autocomplete: "tel", value: contact.phone }),
    field("Email (optional)", "email", { api: "contact.email", type: "email", autocomplete: "email", required: false, value: contact.email }),
  ], isChange ? "Save changes" : "Book", book, beside);
  element.classList.add("booking");
  element.elements.start.addEventListener("change", moveEnd);
  element.elements.timezone.addEventListener("change", showZone);
  element.addEventListener("change", ({ target }) => ["start", "end", "repeat"].includes(target.name) && showSchedule());
  showSchedule();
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
  const day = daysLater(clockIn(undefined, now()), 1).slice(0, 10);
  return { start: `${day}T19:00`, end: `${day}T23:00`, repeat: "" };
}

function lengthNote(minutes, repeat) {
  if (Number.isNaN(minutes)) return null;
  if (minutes <= 0) return note("warn", "The end must come after the start.");
  const length = `${repeat ? "Each show" : "It"} lasts ${lengthInWords(minutes)}.`;
  return runsIntoNext(minutes, repeat)
    ? note("warn", h("b", "The shows overlap. "), `${length} The channels would be booked day and night. Give the end of the first show, and not of the last.`)
    : h("small", length);
}

function parseChannels(text) {
  if (text.toLowerCase() === "all") return "all";
  const [lowest, highest] = [RULES.band_channels.low_vhf[0], RULES.highest_channel];
  return text.replace(/\s*[-–]\s*/g, "-").split(/[\s,;]+/).filter(Boolean).flatMap((part) => {
    const [, first, last = first] = /^(\d\d?)(?:-(\d\d?))?$/.exec(part) ?? [];
    if (!(lowest <= +first && +first <= +last && +last <= highest)) throw fieldError("channels", `"${part}" is not a channel. Give numbers from ${lowest} to ${highest}, as in 20, 22-24`);
    return Array.from({ length: last - first + 1 }, (_, step) => +first + step);
  });
}
