// Between a booking's times as the API has them, and as its form shows them.

import { now } from "../clock.js";
import { fieldError } from "../field_errors.js";
import { count } from "../words.js";
import { asIfUtc, clockIn, daysLater, momentOf } from "../zoned_time.js";

export const REPEATS = { "": "Once", "FREQ=DAILY": "Every day", "FREQ=WEEKLY": "Every week" };
const REPEAT_DAYS = { "FREQ=DAILY": 1, "FREQ=WEEKLY": 7 };
const PLAIN_RULE = /^(FREQ=(?:DAILY|WEEKLY))(?:;UNTIL=(\d{4})(\d\d)(\d\d))?$/;
const DAY_MINUTES = 1440;
const HAS_OFFSET = /(Z|[+-]\d\d:\d\d)$/;
const BEFORE_A_LINE = /\s(?=(?:RRULE|RDATE|EXDATE|DTSTART|DTEND)[:;])/gi;

/** Parts `rrule` into its rule and its RDATE and EXDATE lines. DTSTART and DTEND only repeat the times. */
function partsOf(rrule) {
  const unfolded = (rrule ?? "").replace(/(\\r)?\\n|\r\n?/g, "\n").replace(BEFORE_A_LINE, "\n").replace(/\n[ \t]/g, "");
  const lines = unfolded.split("\n").map((line) => line.trim()).filter(Boolean);
  const rule = lines.find((line) => !/^(RDATE|EXDATE|DTSTART|DTEND)/i.test(line)) ?? "";
  return { rule: rule.replace(/^RRULE:/i, ""), dates: lines.filter((line) => /^(RDATE|EXDATE)/i.test(line)).join("\n") };
}

/** The form's values. A rule that the form could not have made is kept whole, as `repeat`. */
export function scheduleOf({ start, end, rrule, timezone }) {
  const zone = timezone ?? "UTC";
  const clock = (time) => (HAS_OFFSET.test(time) ? clockIn(zone, time) : time.slice(0, 16));
  const { rule, dates } = partsOf(rrule);
  const [, repeat = rule, ...lastDay] = PLAIN_RULE.exec(rule) ?? [];
  return { start: clock(start), end: clock(end), timezone: zone, repeat, dates, until: lastDay[0] ? lastDay.join("-") : "" };
}

/** The API's fields. */
export function timesOf({ start, end, timezone, repeat, until, dates }) {
  if (end <= start) throw fieldError("end", "the end must come after the start");
  const ends = repeat in REPEAT_DAYS && until;
  if (ends && until < start.slice(0, 10)) throw fieldError("until", "the last day is before the first");
  const rule = ends ? `${repeat};UNTIL=${until.replaceAll("-", "")}` : repeat;
  return { start, end, timezone, rrule: [rule, dates].filter(Boolean).join("\n") || null };
}

export const mayHaveLastDay = (repeat) => repeat in REPEAT_DAYS;

/** A show's length by the clock, which is how it repeats. */
export const minutesBetween = ({ start, end }) => (asIfUtc(end) - asIfUtc(start)) / 60_000;

/** Such as "7 days 3 hours". */
export function lengthInWords(minutes) {
  const parts = { day: Math.floor(minutes / DAY_MINUTES), hour: Math.floor(minutes / 60) % 24, minute: minutes % 60 };
  return Object.entries(parts).filter(([, number]) => number).map(([unit, number]) => count(number, unit)).join(" ") || "under a minute";
}

/** Whether a show lasts until the next. Of a rule that picks its days, only the server can tell in full. */
export function runsIntoNext(minutes, repeat) {
  const [frequency] = /FREQ=\w+/.exec(repeat.toUpperCase()) ?? [];
  const [, interval = 1] = /INTERVAL=(\d+)/i.exec(repeat) ?? [];
  return minutes >= REPEAT_DAYS[frequency] * interval * DAY_MINUTES;
}

/** The next moment at which it is in force, or null if only the server could tell. */
export function nextMomentInside(details) {
  let { start, end, timezone, repeat, dates } = scheduleOf(details);
  const isOver = () => momentOf(timezone, end) <= now();
  while (repeat in REPEAT_DAYS && isOver()) [start, end] = [start, end].map((each) => daysLater(each, REPEAT_DAYS[repeat]));
  const days = [start, momentOf(timezone, start).toISOString()].map((time) => time.slice(0, 10).replaceAll("-", ""));
  const mayBeExcluded = days.some((day) => dates.replaceAll("-", "").includes(day));
  return isOver() || mayBeExcluded ? null : new Date(Math.max(momentOf(timezone, start), now()));
}
