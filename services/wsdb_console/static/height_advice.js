// What a lower antenna would gain. Every height that is advised has been asked about.

import { h, note } from "./dom.js";
import { fromMetres, length, toMetres } from "./units.js";
import { count, watts } from "./words.js";

const STEPS_BETWEEN = 9; // for each of two findings, within the 20 heights of one request
const ROUNDS = 2;

const opened = (row, now) => Object.keys(row.powers_dbm).filter((channel) => !now.powers_dbm[channel]);
const raised = (row, now) => Object.keys(row.powers_dbm).filter((channel) => row.powers_dbm[channel] > now.powers_dbm[channel]);
const openCount = (row) => Object.keys(row.powers_dbm).length;

/** Such as "21, 22 at 16 W; 30 at 40 mW". */
function withPowers(channels, { powers_dbm: powers }) {
  const steps = [...new Set(channels.map((channel) => powers[channel]))].sort((a, b) => b - a);
  return steps.map((dbm) => `${channels.filter((channel) => powers[channel] === dbm).join(", ")} at ${watts(dbm)}`).join("; ");
}

const MORE_CHANNELS = {
  holds: (row, now) => openCount(row) > openCount(now),
  words: (row, now) => `${count(opened(row, now).length, "more channel")} would open: ${withPowers(opened(row, now), row)}.`,
};
const MORE_POWER = {
  holds: (row, now) => openCount(row) === openCount(now) && raised(row, now).length > 0,
  words: (row, now) => `${count(raised(row, now).length, "channel")} would allow more power: ${withPowers(raised(row, now), row)}.`,
};
const NO_NOTICE = {
  holds: (row, now) => now.needs_notice && !row.needs_notice && openCount(row) > 0,
  words: () => "broadcasters would need no notice.",
};

/**
 * The highest antenna that gains something, for each kind of gain. `rowsAt` asks for the rows of
 * more heights, which narrow down those in `answer.by_height`.
 */
export async function lowerHeights(answer, units, rowsAt) {
  const now = answer.by_height.find((row) => row.height_m === answer.height_m);
  const highestOf = (rows, gain) =>
    rows.filter((row) => row.height_m < now.height_m && gain.holds(row, now)).sort((one, other) => other.height_m - one.height_m)[0];
  const isFound = (gain) => highestOf(answer.by_height, gain);
  const gains = [[MORE_CHANNELS, MORE_POWER].find(isFound), [NO_NOTICE].find(isFound)].filter(Boolean);
  let rows = answer.by_height;
  /** Whole numbers of units, between the highest row that gains and the one above it. */
  function between(gain) {
    const lowM = highestOf(rows, gain).height_m;
    const highM = Math.min(...rows.map((row) => row.height_m).filter((metres) => metres > lowM));
    const [low, high] = [lowM, highM].map((metres) => fromMetres(metres, units));
    return Array.from({ length: STEPS_BETWEEN }, (_, step) => Math.floor(low + ((high - low) * (step + 1)) / (STEPS_BETWEEN + 1)))
      .filter((height) => height > low).map((height) => toMetres(height, units));
  }
  for (let round = 0; round < ROUNDS; round += 1) {
    const heights = [...new Set(gains.flatMap(between))];
    if (heights.length) rows = [...rows, ...(await rowsAt(heights))];
  }
  return gains.map((gain) => ({ metres: highestOf(rows, gain).height_m, words: gain.words(highestOf(rows, gain), now) }));
}

export const heightAdvice = (findings, units, choose) =>
  findings.length > 0 && note("good", findings.map(({ metres, words }) =>
    h("p.advice", h("span", h("b", "A lower antenna would help. "), `At ${length(metres, units)}, ${words}`),
      h("button", { type: "button", onclick: () => choose(metres) }, `Try ${length(metres, units)}`))));
