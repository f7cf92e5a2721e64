// The layer of H3 cells.

import { fill, h } from "./dom.js";
import { leaflet } from "./map.js";
import { client } from "./api.js";
import { RULES } from "./rules.js";
import { BANDS, count, sentence } from "./words.js";

const TV_CHANNELS = Object.values(RULES.band_channels).flat().length;
const SETTLING_MS = 250;
const LAYERS = {
  free: {
    name: "Free channels",
    share: (cell) => cell.free_channels / TV_CHANNELS,
    legend: () => [h("i.none"), "0", h("i.ramp"), `${TV_CHANNELS} free`],
  },
  ...Object.fromEntries(Object.entries(BANDS).map(([band, name]) => [band, {
    name: `Less congested: ${name}`,
    share: (cell) => (cell.less_congested.includes(band) ? 0.6 : 0),
    legend: () => [h("i.power", { "--share": 0.6 }), "less congested", h("i.none"), "not"],
  }])),
};

export function cellLayer(container, onChoice) {
  const drawn = L.layerGroup().addTo(leaflet);
  const renderer = L.svg({ pane: "cells" });
  const about = h("div", { role: "status" });
  const choice = h("select", { "aria-label": "Map layer", onchange: () => { refresh(); onChoice(choice.value); } },
    h("option", { value: "" }, "No map layer"),
    Object.entries(LAYERS).map(([value, { name }]) => h("option", { value }, name)));
  let fetching = new AbortController();
  let timer;

  async function refresh() {
    fetching.abort();
    const layer = LAYERS[choice.value];
    if (!layer) {
      drawn.clearLayers();
      return fill(about);
    }
    if (!about.firstChild) fill(about, h("p", "Working out the cells…"));
    const { signal } = (fetching = new AbortController());
    try {
      draw(layer, await client(signal).get("/v1/map/cells", boxInView()));
    } catch (error) {
      if (!signal.aborted) fill(about, h("p", sentence(error.message), " Move the map to try again."));
    }
  }

  function draw(layer, { features, haat_m: haat }) {
    drawn.clearLayers();
    for (const { geometry, properties: cell } of features) {
      const share = layer.share(cell);
      const corners = L.GeoJSON.coordsToLatLngs(geometry.coordinates[0]);
      const shape = L.polygon(corners, { renderer, className: share ? "cell" : "cell none" }).addTo(drawn);
      shape.getElement().style.setProperty("--share", share);
      shape.bindTooltip(() => h("span", `About ${count(cell.free_channels, "free channel")}`), { sticky: true });
    }
    fill(about,
      features.length ? h("div.legend", layer.legend()) : h("p", "No place in view is served. Move the map."),
      h("p.soft", h("b", "Indicative."), ` For a fixed device at ${haat} m HAAT, at each cell's centre.`));
  }

  leaflet.on("moveend", () => {
    clearTimeout(timer);
    timer = setTimeout(refresh, SETTLING_MS);
  });
  fill(container, choice, about);
  return {
    get chosen() { return choice.value; },
    choose(name) {
      if (name !== choice.value && Object.hasOwn(LAYERS, name)) {
        choice.value = name;
        refresh();
      }
    },
  };
}

function boxInView() {
  const bounds = leaflet.getBounds().pad(0.05);
  const within = (degrees, most) => Math.max(-most, Math.min(most, degrees)).toFixed(4);
  return {
    south: within(bounds.getSouth(), 85),
    north: within(bounds.getNorth(), 85),
    west: within(Math.min(bounds.getWest(), 179.9), 180),
    east: within(Math.max(bounds.getEast(), -179.9), 180),
  };
}
