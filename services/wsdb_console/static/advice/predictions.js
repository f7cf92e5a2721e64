// What all predictions share: their label, their progress, and how their levels read.

import { client } from "../api.js";
import { h, note, tag } from "../dom.js";
import { field } from "../forms.js";
import { failure, slot } from "../states.js";
import { fromMetres, heightFields, toMetres, unitsOf } from "../units.js";
import { sentence } from "../words.js";

const SAFE_MARGIN_DB = 10; // for fading, and for the trees that the model cannot see
const USUAL_HEIGHTS = { m: [30, 6], ft: [100, 20] }; // of a tower, and of a customer

export const level = (value, unit = "dB") => (value === null ? "–" : `${value.toFixed(0).replace("-0", "0").replace("-", "−")}\u00a0${unit}`);

/** A level from which a station is left out is only a lower bound. */
export function noiseLevel({ noise_dbm: dbm, is_complete: isComplete }) {
  if (dbm === null) return isComplete ? "none" : "unknown";
  return `${isComplete ? "" : "≥\u00a0"}${level(dbm, "dBm")}`;
}

export const megahertz = ({ start_hz: start, stop_hz: stop }) => `${start / 1e6}–${stop / 1e6}`;

export const toneOf = (marginDb) => (marginDb === null || marginDb < 0 ? "bad" : marginDb < SAFE_MARGIN_DB ? "warn" : "good");

/** Rounded down, so that a link which falls short never reads as 0. */
export const marginTag = (marginDb) =>
  tag(toneOf(marginDb), marginDb === null ? "closed" : `${marginDb >= 0 ? "+" : ""}${level(Math.floor(marginDb))}`);

export const warningNotes = ({ warnings }) =>
  warnings.filter((text) => !text.startsWith("DEMO")).map((text) => note("warn", sentence(text)));

export const predictionLabel = ({ prediction, model, data_version: version }) =>
  h("p.prediction", h("small", prediction, ` ${model}.`, version && ` Data version ${version}.`));

export const numberField = (label, name, value, min, max) => field(label, name, { type: "number", step: "any", min, max, value });

/** The heights at two ends, in the fields `height` and `to_height`, which share one choice of `units`. */
export function heightsField([near, far], query) {
  const units = unitsOf(query);
  const [nearM, farM] = USUAL_HEIGHTS[units].map((each) => toMetres(each, units));
  const pair = heightFields(query.height ?? nearM, units);
  pair.querySelector("span").textContent = near;
  pair.firstChild.after(numberField(far, "to_height", fromMetres(query.to_height ?? farM, units), 0));
  pair.className = "two-heights";
  return pair;
}

/** The fields that describe the radios, folded away until they are wanted. */
export function radioFields(query, [near, far], ...more) {
  const details = h("details.radios", h("summary", "Radios and antennas"), h("div",
    numberField(`${near} gain (dBi)`, "gain", query.gain ?? 12, -20, 40),
    numberField(`${far} gain (dBi)`, "to_gain", query.to_gain ?? 12, -20, 40),
    numberField("Sensitivity (dBm)", "sensitivity", query.sensitivity ?? -95, -130, -30),
    more));
  details.addEventListener("invalid", () => (details.open = true), true);
  return details;
}

/** A `slot` for long work, which shows its progress and can be cancelled. */
export function predictionSlot(signal, ...initial) {
  const element = slot(...initial);
  let work = new AbortController();
  element.cancel = (...content) => {
    work.abort();
    element.show(...content);
  };
  /** `ask` gets a client of the API, and a function to hand to its `watch`. */
  element.predict = async (ask, render) => {
    const again = () => element.predict(ask, render);
    const [doing, bar] = [h("span", "Starting…"), h("progress", { "aria-label": "Progress" })];
    const stop = () => element.cancel(note("", "Cancelled. ", h("button", { type: "button", onclick: again }, "Start again")));
    element.cancel(h("div.note.working", { role: "status" }, doing, bar, h("button", { type: "button", onclick: stop }, "Cancel")));
    const own = AbortSignal.any([signal, (work = new AbortController()).signal]);
    try {
      const answer = await ask(client(own), (step) => {
        doing.textContent = `${step.doing}…`;
        Object.assign(bar, { max: step.total, value: step.done });
      });
      if (!own.aborted) element.show(render(answer));
    } catch (error) {
      if (!own.aborted) element.show(failure(error, again));
    }
  };
  return element;
}
