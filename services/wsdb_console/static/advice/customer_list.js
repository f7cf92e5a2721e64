// A network's sites, as text that can be pasted, loaded from a file, or changed from the map.
// The server reads every list, so the page takes just what the command takes.

import { fill, h, note } from "../dom.js";
import { failure } from "../states.js";
import { fromMetres, toMetres, UNIT_NAMES } from "../units.js";
import { sentence } from "../words.js";

const USUAL_UNCERTAINTY_M = 50;
const EXAMPLE = "Name, Lat, Lon, Height\nMiller farm, 39.45, -101.12, 20";

/** Each title, with what a site has in that column. */
const columnsIn = (units) => ({
  Name: (site) => site.name,
  Type: (site) => (site.is_tower ? "tower" : null),
  Lat: (site) => site.lat,
  Lon: (site) => site.lon,
  [`Height (${units})`]: (site) => site.height && fromMetres(site.height, units),
  "Gain (dBi)": (site) => site.gain,
  "Uncertainty (m)": (site) => (site.uncertainty === USUAL_UNCERTAINTY_M ? null : site.uncertainty),
  "Max EIRP (dBm)": (site) => site.max_eirp_dbm,
  "Noise (dBm)": (site) => site.noise_dbm,
  Surroundings: (site) => site.surroundings,
  "Measured SNR (dB)": (site) => (site.has_no_link ? "no link" : site.measured_snr_db),
  "Measured signal (dBm)": (site) => site.measured_dbm,
  Channel: (site) => site.channel,
  "Excluded channels": (site) => site.excluded_channels?.join(" "),
});

/**
 * `units` gives those that are chosen. `onLoad` hears of the sites in a file once it has been read,
 * and `onSurveyChannel` of a list that names its survey's channel.
 */
export function customerList(api, text, { units, onLoad, onSurveyChannel }) {
  const box = h("textarea", { id: "customers", name: "customers", rows: 4, wrap: "off", spellcheck: "false", placeholder: EXAMPLE }, text);
  const notes = h("div");
  let known = { text: "", sites: [] };
  let unplanned = null; // a file whose heights name no unit, until a plan has been made from it
  let edits = Promise.resolve();

  async function send(list, own) {
    const found = await api.post("/v1/networks/sites", list, { units: own });
    const other = own === "m" ? "ft" : "m";
    const offer = h("button.plain", { type: "button", onclick: () => load(list, other) }, `They are in ${UNIT_NAMES[other]}`);
    const warnings = found.warnings.map((each) => h("p", sentence(each)));
    if (found.has_bare_heights) warnings.at(-1).append(" ", offer);
    fill(notes, warnings.length > 0 && note("warn", warnings));
    if (found.survey_channel) onSurveyChannel(found.survey_channel);
    return found;
  }

  async function read() {
    const own = box.value;
    if (own !== known.text) known = { text: own, sites: own.trim() ? (await send(new Blob([own]), units())).sites : [] };
    return own === box.value ? known.sites : read();
  }

  /** The heights become just what the text says, so that its address reopens the same plan. */
  function write(sites) {
    const asWritten = (height) => height && toMetres(fromMetres(height, units()), units());
    known = { text: (box.value = asText(sites, units())), sites: sites.map((site) => ({ ...site, height: asWritten(site.height) })) };
  }

  async function load(list, own) {
    try {
      const { sites, has_bare_heights: isBare } = await send(list, own);
      write(sites);
      unplanned = isBare ? list : null;
      onLoad(sites);
    } catch (error) {
      if (error.name !== "AbortError") fill(notes, failure(error));
    }
  }

  async function choose({ target }) {
    await load(target.files[0], units());
    target.value = ""; // so that the same file can be chosen again, once it is mended
  }

  /** Heights that have been planned are converted. Those that are new and name no unit take the new one. */
  function changeUnits() {
    if (box.value !== known.text) return;
    if (unplanned) return load(unplanned, units());
    write(known.sites);
    fill(notes);
  }

  /** Edits wait for one another, so that quick clicks on the map all count. */
  function change(edit) {
    const done = edits.then(async () => {
      write(edit(await read()));
      notes.querySelector("button")?.remove(); // reading the list again would undo this edit
    });
    edits = done.catch(() => {});
    unplanned = null;
    return done;
  }

  box.addEventListener("input", () => fill(notes, (unplanned = null)));
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.zip,.gz", hidden: true, onchange: choose });
  const element = h("div.field.customers.whole",
    h("label", { for: box.id }, "Customers, and any more towers"),
    h("button.plain", { type: "button", onclick: () => file.click() }, "Load CSV or Excel"), file, box,
    h("small", "Paste rows, or click the map for each customer. In a column titled Type, “tower” marks a tower."), notes);
  return { element, read, change, changeUnits, text: () => box.value, settle: () => (unplanned = null) };
}

function asText(sites, units) {
  const columns = Object.entries(columnsIn(units)).filter(([, of]) => sites.some((site) => (of(site) ?? null) !== null));
  const cell = (value) => (typeof value === "number" ? +value.toFixed(7) : /[",;|\t]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  const rows = [columns.map(([title]) => title), ...sites.map((site) => columns.map(([, of]) => cell(of(site) ?? "")))];
  return rows.map((cells) => cells.join(", ")).join("\n");
}
