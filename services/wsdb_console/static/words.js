// Figures and times, as people read them.

import { now } from "./clock.js";
import { RULES } from "./rules.js"; // the server writes this one, from the rules in force

export const BANDS = { low_vhf: "Low VHF", high_vhf: "High VHF", uhf: "UHF" };

export const watts = (dbm) => (dbm ? (RULES.nominal_powers[dbm] ?? `${Math.round(10 ** (dbm / 10))} mW`) : "closed");

export const count = (number, noun) => `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

/** Such as "four days", or "36 hours" where that is no whole number of days. */
export function hoursInWords(hours) {
  if (hours % 24) return count(hours, "hour");
  return ["no time", "a day", "two days", "three days", "four days", "five days", "six days", "a week"][hours / 24] ?? count(hours / 24, "day");
}

export const OUTLOOK = count(RULES.schedule_s / 3600, "hour");
export const NOTICE_PERIOD = hoursInWords(RULES.notice_hours).replace(/(s?)$/, (plural) => (plural ? "s'" : "'s"));
export const AIRTIME_WINDOW = RULES.airtime_window_s === 3600 ? "one hour" : `${RULES.airtime_window_s} s`;

export const sentence = (text) =>
  text.replace(/^(?!wsdb)./, (first) => first.toUpperCase()) + (/[.?]$/.test(text) ? "" : ".");

export const place = ({ lat, lon }) => `${+lat.toFixed(5)}, ${+lon.toFixed(5)}`;

// With the zone and the year, since a page may be printed, or read elsewhere.
const MOMENT = { year: "numeric", month: "short", day: "numeric", hour: "numeric", minute: "2-digit", timeZoneName: "short" };

export const time = (when) => new Date(when).toLocaleString([], MOMENT);

export const timeSpan = (from, to) => new Intl.DateTimeFormat([], MOMENT).formatRange(new Date(from), new Date(to));

export function ago(when) {
  if (!when) return "never";
  const minutes = Math.floor((now() - new Date(when)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 120) return `${minutes} min ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}
