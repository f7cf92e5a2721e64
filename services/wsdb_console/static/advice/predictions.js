// What all predictions share: their label, their progress, and how their levels read.

import { linkTo } from "../address.js";
import { client } from "../api.js";
import { h, note, tag } from "../dom.js";
import { field } from "../forms.js";
import { leaflet } from "../map.js";
import { failure, slot } from "../states.js";
import { fromMetres, heightFields, toMetres, unitsOf } from "../units.js";
import { NOTICE_PERIOD, sentence } from "../words.js";

export const SAFE_MARGIN_DB = 10; // for fading, and for the trees that the model cannot see
export const TONES = { "should-work": "good", marginal: "warn", "too-weak": "bad", closed: "bad" };
export const SURROUNDINGS = { open: "Open", rural: "Rural", suburban: "Suburban", wooded: "Wooded", urban: "Urban", "dense-urban": "Dense urban" };
const DOUBLE_CLICK_MS = 300;
export const USUAL_HEIGHTS = { m: [30, 6], ft: [100, 20] }; // of a tower, and of a customer

export const level = (value, unit = "dB") => (value === null ? "–" : `${value.toFixed(0).replace("-0", "0").replace("-", "−")}\u00a0${unit}`);

/** A level from which a station is left out is only a lower bound. */
export function noiseLevel({ noise_dbm: dbm, is_complete: isComplete }) {
  if (dbm === null) return isComplete ? "none" : "unknown";
  return `${isComplete ? "" : "≥\u00a0"}${level(dbm, "dBm")}`;
}

export const percent = (chance) => (chance === null ? "–" : `${Math.round(100 * chance)}%`);

export const megahertz = ({ start_hz: start, stop_hz: stop }) => `${start / 1e6}–${stop / 1e6}`;

export const toneOf = (marginDb) => (marginDb === null || marginDb < 0 ? "bad" : marginDb < SAFE_MARGIN_DB ? "warn" : "good");

/** Rounded down, so that a link which falls short never reads as 0. */
export const marginTag = (marginDb) =>
  tag(toneOf(marginDb), marginDb === null ? "closed" : `${marginDb >= 0 ? "+" : ""}${level(Math.floor(marginDb))}`);

export const warningNotes = ({ warnings }) =>
  warnings.filter((text) => !/^(DEMO|broadcasters must)/.test(text)).map((text) => note("warn", sentence(text)));

/** For a site that is too high to send without notice. It stands in for the answer's warning. */
export const noticeNote = (name, { lat, lon, height_m: height }, channel, units) =>
  note("warn", `${name} is so high that broadcasters must first be given ${NOTICE_PERIOD} notice. `,
    h("a.screen-only", { href: linkTo("filing", { lat, lon, height, units, channel }) }, `File a plan for ${name}`));

export const predictionLabel = ({ prediction, model, data_version: version }) =>
  h("p.prediction", h("small", prediction, ` ${model}.`, version && ` Data version ${version}.`));

export const numberField = (label, name, value, min, max) => field(label, name, { type: "number", step: "any", min, max, value });

/** A number that may be left empty. Its value is the one of that name in `values`. */
export const optionalField = (label, name, values, min, max, more) =>
  field(label, name, { type: "number", step: "any", min, max, required: false, value: values[name], ...more });

export const numberOrNull = (text) => (text === "" ? null : +text);
export const powerField = (label, name, values) => optionalField(label, name, values, -10, 60, { placeholder: "As is lawful" });
export const noiseField = (label, name, values) => optionalField(label, name, values, -130, -10, { placeholder: "As predicted" });
export const surroundingsField = (label, name, values) => field(label, name, { options: SURROUNDINGS, value: values[name] });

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

/** Fields that are folded away until they are wanted, or something fills them. */
export function foldedFields(title, isOpen, ...fields) {
  const details = h("details.radios", { open: isOpen }, h("summary", title), h("div", fields));
  for (const type of ["invalid", "change"]) details.addEventListener(type, () => (details.open = true), true);
  return details;
}

export const radioFields = (query, [near, far]) =>
  foldedFields("Radios and antennas", false,
    numberField(`${near} gain (dBi)`, "gain", query.gain ?? 12, -20, 40),
    numberField(`${far} gain (dBi)`, "to_gain", query.to_gain ?? 12, -20, 40),
    powerField(`${near} max EIRP (dBm)`, "max_eirp_dbm", query),
    powerField(`${far} max EIRP (dBm)`, "to_max_eirp_dbm", query),
    numberField("Sensitivity (dBm)", "sensitivity", query.sensitivity ?? -95, -130, -30));

/** As `map.onPick`, but a double click only zooms. */
export function onSingleClick({ map, signal }, pick) {
  let [timer, last] = [null, null];
  const cancel = () => clearTimeout(timer);
  map.onPick((where) => {
    if (last?.lat === where.lat && last.lon === where.lon) cancel();
    last = where;
    timer = setTimeout(() => signal.aborted || pick(where), DOUBLE_CLICK_MS);
  });
  leaflet.on("dblclick", cancel);
  signal.addEventListener("abort", () => leaflet.off("dblclick", cancel));
}

/** A `slot` for long work, which shows its progress and can be cancelled. */
export function predictionSlot(signal, ...initial) {
  const element = slot(...initial);
  let work = new AbortController();
  element.cancel = (...content) => {
    work.abort();
    element.show(...content);
  };
  /** `ask` gets a client of the API, and a function to hand to its `watch`. Resolves to whether it ran to its end. */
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
    return !own.aborted;
  };
  return element;
}
