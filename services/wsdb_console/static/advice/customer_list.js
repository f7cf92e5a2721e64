// A network's customers, as text that can be pasted, loaded from a file, or added to from the map.

import { fill, h, note } from "../dom.js";
import { failure } from "../states.js";
import { fromMetres } from "../units.js";
import { sentence } from "../words.js";

const titlesIn = (units) => ({ name: "Name", lat: "Lat", lon: "Lon", height: `Height (${units})`, gain: "Gain (dBi)", uncertainty: "Uncertainty (m)" });
const USUAL_UNCERTAINTY_M = 50;
const EXAMPLE = "Name, Lat, Lon, Height\nMiller farm, 39.45, -101.12, 20 ft";

/** `units` gives those in which it writes heights. `onLoad` hears that a file has been read. */
export function customerList(api, text, units, onLoad) {
  const box = h("textarea", { id: "customers", name: "customers", rows: 4, wrap: "off", spellcheck: "false", placeholder: EXAMPLE }, text);
  const notes = h("div");
  let known = { text: "", sites: [] };

  async function send(list) {
    const { sites, warnings } = await api.post("/v1/networks/sites", list);
    fill(notes, warnings.map((each) => note("warn", sentence(each))));
    return sites;
  }

  async function read() {
    const own = (box.value = withTitles(box.value.trim() && box.value, units()));
    if (own !== known.text) known = { text: own, sites: own ? await send(new Blob([own])) : [] };
    return known.sites;
  }

  function write(sites) {
    known = { text: (box.value = asText(sites, units())), sites };
    box.scrollTop = box.scrollHeight;
  }

  async function load({ target }) {
    try {
      write(await send(target.files[0]));
      onLoad();
    } catch (error) {
      if (error.name !== "AbortError") fill(notes, failure(error));
    }
    target.value = ""; // so that the same file can be chosen again, once it is mended
  }

  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", hidden: true, onchange: load });
  const element = h("div.field.customers.whole",
    h("label", { for: box.id }, "Customers"),
    h("button.plain", { type: "button", onclick: () => file.click() }, "Load CSV or Excel"), file, box,
    h("small", "Paste rows from a spreadsheet, or click the map for each one."), notes);
  return { element, read, text: () => box.value, change: async (edit) => write(edit(await read())) };
}

/** Rows that come without titles get the usual ones, in sight, so that they can be put right. */
function withTitles(text, units) {
  const [first] = text.trimStart().split("\n", 1);
  const separator = ["\t", ";", ","].find((each) => first.includes(each));
  const cells = first.split(separator);
  const lat = cells.findIndex((cell) => /^\s*-?\d+\.\d+\s*$/.test(cell));
  if (!separator || lat < 0 || lat > 1) return text;
  const titles = Object.values(titlesIn(units)).slice(1 - lat, Math.min(4, cells.length + 1 - lat));
  return `${titles.join(separator === "\t" ? separator : `${separator} `)}\n${text.trimStart()}`;
}

function asText(sites, units) {
  const titles = titlesIn(units);
  const valueOf = (site, key) => (key === "height" && site.height ? fromMetres(site.height, units) : (site[key] ?? ""));
  const isGiven = (key) => sites.some((site) => (site[key] ?? null) !== null && (key !== "uncertainty" || site[key] !== USUAL_UNCERTAINTY_M));
  const keys = Object.keys(titles).filter(isGiven);
  const cell = (value) => (typeof value === "number" ? +value.toFixed(7) : /[",;\t]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  const rows = [keys.map((key) => titles[key]), ...sites.map((site) => keys.map((key) => cell(valueOf(site, key))))];
  return rows.map((cells) => cells.join(", ")).join("\n");
}
