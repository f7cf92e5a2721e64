// The layer of H3 cells: what it can show, its controls and its legend.

import { remember } from "./address.js";
import { client } from "./api.js";
import { cellAt, cellPainter, loadCellGeometry, rampColour } from "./cell_drawing.js";
import { fill, h } from "./dom.js";
import { leaflet } from "./map.js";
import { RULES } from "./rules.js";
import { BANDS, count, sentence, watts } from "./words.js";

const CHANNELS = Object.values(RULES.band_channels).flat();
const [LEAST_DBM, MOST_DBM] = [RULES.power_steps_dbm[0], RULES.power_steps_dbm.at(-1)];
const FIRST_CHANNEL = 21;
const SETTLING_MS = 200;
const DEVICES = {
  fixed: { name: "Fixed, 30 m up", query: { device: "fixed", height: 30 } },
  "fixed-4w": { name: "Fixed, 30 m up, 4 W or more", query: { device: "fixed", height: 30, min_eirp_dbm: 36 } },
  low: { name: "Fixed, 10 m up", query: { device: "fixed", height: 10 } },
  tower: { name: "Fixed, 100 m up", query: { device: "fixed", height: 100 } },
  mode2: { name: "Portable (Mode II)", query: { device: "mode2" } },
  narrowband: { name: "Narrowband, 10 m up", query: { device: "narrowband", height: 10 } },
};

const swatch = (share) => h("i", { "--colour": rampColour(share) });
const ramp = (none, least, most) => [swatch(null), none, h("span.range", least, h("i.ramp"), most)];
// Each has a column of the server's reply, and turns a value of it into a colour and into words.
const LAYERS = {
  free: {
    name: "Free channels",
    values: (reply) => reply.free_channels,
    share: (free) => (free ? (free - 1) / (CHANNELS.length - 1) : null),
    words: (free) => `About ${count(free, "free channel")}`,
    legend: () => ramp("none", "1", `${CHANNELS.length} free`),
  },
  channel: {
    name: "One channel",
    values: (reply) => reply.max_eirp_dbm,
    share: (dbm) => dbm && (dbm - LEAST_DBM) / (MOST_DBM - LEAST_DBM),
    words: (dbm) => (dbm ? `About ${watts(dbm)}` : "Closed"),
    legend: () => ramp("closed", watts(LEAST_DBM), watts(MOST_DBM)),
  },
  ...Object.fromEntries(Object.entries(BANDS).map(([band, name]) => [band, {
    name: `Less congested: ${name}`,
    values: (reply) => reply.less_congested[band],
    share: (isSo) => (isSo ? 0.7 : null),
    words: (isSo) => (isSo ? "Less congested" : "Not less congested"),
    legend: () => [swatch(0.7), "less congested", swatch(null), "not"],
  }])),
};

export function cellLayer(container) {
  const paint = cellPainter();
  const about = h("div.about", { role: "status" });
  const reading = L.tooltip({ direction: "top", offset: [0, -10] });
  const select = (label, options) =>
    h("select", { "aria-label": label, onchange: onChoice }, options.map(([value, name]) => h("option", { value }, name)));
  const named = (entries) => Object.entries(entries).map(([value, { name }]) => [value, name]);
  const choices = {
    layer: select("Map layer", [["none", "No map layer"], ...named(LAYERS)]),
    only: select("Shown on the map", CHANNELS.map((channel) => [channel, `Channel ${channel}`])),
    for: select("Radio on the map", named(DEVICES)),
  };
  let [fetching, timer, shown, asked, isChosen] = [new AbortController(), null, null, null, false];
  choices.only.value = FIRST_CHANNEL;

  function onChoice() {
    isChosen = true;
    rememberChoices();
    refresh();
  }

  function rememberChoices() {
    const layer = choices.layer.value;
    remember({ layer, only: layer === "channel" && choices.only.value, for: layer !== "none" && choices.for.value });
  }

  async function refresh() {
    const layer = LAYERS[choices.layer.value];
    choices.for.hidden = !layer;
    choices.only.hidden = layer !== LAYERS.channel;
    const isInSight = layer && leaflet.getSize().x > 0;
    const query = isInSight && { ...boxInView(), ...DEVICES[choices.for.value].query, channel: choices.only.hidden ? null : choices.only.value };
    const question = JSON.stringify([choices.layer.value, query]);
    if (question === asked) return;
    asked = question;
    fetching.abort();
    const { signal } = (fetching = new AbortController());
    if (!query) return show(null);
    about.setAttribute("aria-busy", "true");
    if (!about.firstChild) fill(about, h("p", "Working out the cells…"));
    try {
      const [reply] = await Promise.all([client(signal).get("/v1/map/availability", query), loadCellGeometry()]);
      if (!signal.aborted) show({ ...reply, layer, values: layer.values(reply) });
    } catch (error) {
      if (signal.aborted) return;
      asked = null;
      show(null);
      fill(about, h("p", sentence(error.message), " Move the map to try again."));
    }
  }

  function show(found) {
    shown = found;
    reading.close();
    paint(found?.cells ?? [], (index) => found.layer.share(found.values[index]));
    about.removeAttribute("aria-busy");
    fill(about, found && [
      found.cells.length ? h("div.legend", found.layer.legend()) : h("p", "No place in view is served. Move the map."),
      h("p.soft", h("b", "Indicative."), h("span.detail", ` On level ground, by H3 cells of resolution ${found.resolution}.`)),
    ]);
  }

  function read({ latlng }) {
    const index = shown ? shown.cells.indexOf(cellAt(latlng, shown.resolution)) : -1;
    if (index < 0) reading.close();
    else reading.setLatLng(latlng).setContent(h("span", shown.layer.words(shown.values[index]))).openOn(leaflet);
  }

  function refreshSoon(delay) {
    clearTimeout(timer);
    timer = setTimeout(refresh, delay);
  }

  leaflet.on({ moveend: () => refreshSoon(SETTLING_MS), mousemove: read, "mouseout click movestart": () => reading.close() });
  fill(container, Object.values(choices), about);
  return {
    /** Takes the choices that an address has. Those that it lacks stay as the user left them. */
    choose(query) {
      const has = (key) => [...choices[key].options].some(({ value }) => value === query[key]);
      for (const key of Object.keys(choices).filter(has)) choices[key].value = query[key];
      isChosen ||= has("layer");
      if (!isChosen) choices.layer.value = "none";
      else if (choices.layer.value !== "none") rememberChoices();
      refreshSoon(0);
    },
    /** A page with nothing else to draw shows the free channels, unless the user has chosen. */
    offer(isOffered) {
      if (!isChosen) choices.layer.value = isOffered ? "free" : "none";
      refreshSoon(0);
    },
  };
}

function boxInView() {
  const bounds = leaflet.getBounds();
  const within = (degrees, most) => Math.max(-most, Math.min(most, degrees)).toFixed(4);
  return {
    south: within(Math.min(bounds.getSouth(), 84.9), 85),
    north: within(Math.max(bounds.getNorth(), -84.9), 85),
    west: within(Math.min(bounds.getWest(), 179.9), 180),
    east: within(Math.max(bounds.getEast(), -179.9), 180),
  };
}
