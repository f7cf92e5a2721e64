// Heights in feet or metres. The API, and a page's address, always have metres.

import { h } from "./dom.js";
import { field } from "./forms.js";

const METRES_PER_UNIT = { m: 1, ft: 0.3048 };
export const UNIT_NAMES = { m: "metres", ft: "feet" };
const MOST_HEIGHT_M = 1000;
const PREFERENCE = "wsdb-units";

/** Those that an address names, or else those that were last chosen in this browser. */
export const unitsOf = (query) => [query.units, localStorage.getItem(PREFERENCE), "m"].find((name) => Object.hasOwn(METRES_PER_UNIT, name));

export const toMetres = (value, units) => +(value * METRES_PER_UNIT[units]).toFixed(6);

/** Rounded down to a hundredth, since the rules' limits are in metres and 32.81 ft is over 10 m. */
const inFeet = (metres) => Math.floor(+((100 * metres) / METRES_PER_UNIT.ft).toFixed(6)) / 100;

/** A height for a field. One that goes to other units and back is the number that it was. */
export function fromMetres(metres, units) {
  if (units === "ft") return inFeet(metres);
  const toCentimetre = +(+metres).toFixed(2);
  return inFeet(toCentimetre) === inFeet(metres) ? toCentimetre : +(+metres).toFixed(6);
}

/** A length as people read it, such as "98.4 ft". */
export const length = (metres, units, digits = 1) =>
  `${(metres / METRES_PER_UNIT[units]).toLocaleString([], { maximumFractionDigits: digits })} ${units}`;

/** The fields `height` and `units`. A change of units keeps the number, as one who typed it expects. */
export function heightFields(metres, units) {
  const height = field("Antenna height", "height", { type: "number", min: 0, step: "any", value: fromMetres(metres, units) });
  const choice = field("Units", "units", { options: UNIT_NAMES, value: units });
  const bound = (own) => (height.querySelector("input").max = Math.floor(fromMetres(MOST_HEIGHT_M, own)));
  choice.addEventListener("input", ({ target }) => {
    localStorage.setItem(PREFERENCE, target.value);
    bound(target.value);
  });
  choice.addEventListener("change", ({ target }) => bound(target.value)); // as when a draft comes back
  bound(units);
  return h("div.pair", height, choice);
}
