// Times on the clocks of a named zone, which need not be the browser's. A clock time is written as
// a datetime-local input has it, such as "2027-03-05T19:00".

const DAY_MS = 86_400_000;
export const asIfUtc = (clock) => Date.parse(`${clock}Z`);

export function clockIn(timeZone, moment) {
  const fields = { year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit" };
  const parts = new Intl.DateTimeFormat("en", { timeZone, hourCycle: "h23", ...fields }).formatToParts(new Date(moment));
  const { year, month, day, hour, minute } = Object.fromEntries(parts.map(({ type, value }) => [type, value]));
  return `${year.padStart(4, "0")}-${month}-${day}T${hour}:${minute}`;
}

/** Where the clocks change and a time could be either of two moments, this is the earlier. */
export function momentOf(timeZone, clock) {
  const offsetMs = (near) => asIfUtc(clockIn(timeZone, near)) - near;
  const guess = asIfUtc(clock.slice(0, 16));
  const moments = [guess - DAY_MS, guess + DAY_MS].map((near) => guess - offsetMs(near)).sort((a, b) => a - b);
  return new Date(moments.find((each) => asIfUtc(clockIn(timeZone, each)) === guess) ?? moments[0]);
}

export const minutesLater = (clock, minutes) => new Date(asIfUtc(clock) + minutes * 60_000).toISOString().slice(0, 16);

export const daysLater = (clock, days) => minutesLater(clock, days * 24 * 60);

/** Such as "Fri, Mar 5, 2027, 7:00 PM CST". */
export const timeIn = (timeZone, moment) => new Date(moment).toLocaleString([], {
  timeZone, weekday: "short", year: "numeric", month: "short", day: "numeric", hour: "numeric", minute: "2-digit", timeZoneName: "short",
});

/** Such as "Central Time". */
export const zoneName = (timeZone) =>
  new Intl.DateTimeFormat([], { timeZone, timeZoneName: "longGeneric" }).formatToParts().find(({ type }) => type === "timeZoneName").value;
