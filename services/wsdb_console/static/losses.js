// When a device lacks a channel, or some power, that it has lost.

import { time } from "./words.js";

const PERIODS_SHOWN = 3;

/** Such as "from Jan 2, 2027, 7:00 PM CST". It is empty for a loss that has no times. */
export function lossTimes({ periods = [] }) {
  const words = periods.slice(0, PERIODS_SHOWN).map(({ from, until }) => `from ${time(from)}${until ? ` until ${time(until)}` : ""}`);
  return words.join(", and ") + (periods.length > PERIODS_SHOWN ? ", and later" : "");
}
