// How a registration is told from others in a list, and cancelled.

import { now } from "../clock.js";
import { confirmButton } from "../confirm.js";
import { h, tag } from "../dom.js";
import { count, place } from "../words.js";
import { momentOf, timeIn } from "../zoned_time.js";
import { REPEATS, lengthInWords, minutesBetween, scheduleOf } from "./booking_schedule.js";

export const pathOf = ({ subject, id }) => `/v1/${subject}/${encodeURIComponent(id)}`;

export const nameOf = ({ details }) => details.venue ?? details.name ?? details.callsign;

export function channelsOf({ channel, channels = channel && [channel] }) {
  if (channels === "all") return "every channel";
  return channels && `channel${channels.length > 1 ? "s" : ""} ${channels.join(", ")}`;
}

function placeOf({ site, receiver, points = [site ?? receiver] }) {
  return points[0] && `${place(points[0])}${points.length > 1 ? ` and ${count(points.length - 1, "more point")}` : ""}`;
}

function timesOf({ details, expires_at: end }) {
  if (!details.start) return [];
  const schedule = scheduleOf(details);
  const first = `${timeIn(schedule.timezone, momentOf(schedule.timezone, schedule.start))}, for ${lengthInWords(minutesBetween(schedule))}`;
  const repeat = schedule.repeat || schedule.dates ? (schedule.repeat && REPEATS[schedule.repeat]) || "Repeats" : "Once";
  return [first, end ? `${repeat}, until ${timeIn(schedule.timezone, end)}` : repeat];
}

export function registrationSummary(registration) {
  const { details, expires_at: end, is_suspended: isSuspended } = registration;
  const [name, [first, repeat]] = [nameOf(registration), timesOf(registration)];
  const where = [channelsOf(details) && `on ${channelsOf(details)}`, placeOf(details) && `at ${placeOf(details)}`].filter(Boolean).join(" ");
  return [
    h("div", h("b", name), " ", details.callsign !== name && details.callsign, " ",
      Date.parse(end) < now() && tag("", "Ended"), isSuspended && tag("bad", "Suspended")),
    where && h("div", where),
    first && [h("div", first), h("div", h("small", repeat))],
  ];
}

/** Cancels one registration, once the user has confirmed which. */
export function cancelButton(api, registration, then) {
  const noun = registration.subject === "microphones" ? "booking" : "registration";
  const question = () => ({
    title: `Cancel this ${noun}?`,
    text: [h("span.summary", registrationSummary(registration)), `It will no longer keep white space radios away. Any others of ${registration.account} stay as they are.`],
    label: `Cancel the ${noun}`,
    keep: "Keep it",
  });
  return confirmButton("Cancel", question, () => api.remove(pathOf(registration)), then);
}
