// Shades each county of a study on the map, with a legend.

import { atlas } from "../base_map.js";
import { rampColour } from "../cell_drawing.js";
import { fill, h } from "../dom.js";
import { leaflet } from "../map.js";
import { answered, percent, people } from "./figures.js";

const DATE_LINE_LON = 170; // some of the Aleutians lie beyond it, and would stretch the view round the world

/** Each gives a county's share of the colour scale, from 0 to 1, and the words at the scale's ends. */
export const SHADINGS = {
  served: {
    name: "Share served",
    share: (county) => county.population_served / answered(county),
    ends: () => ["none", "1%", "all"],
  },
  channels: {
    name: "Mean channels",
    share: (county, mostChannels) => county.mean_channels / mostChannels,
    ends: (mostChannels) => ["none", "1", `${mostChannels}`],
  },
  gained: {
    name: "Share who gain",
    needsAgainst: true,
    share: (county) => county.against.population_gained / answered(county),
    ends: () => ["none", "1%", "all"],
    noneColour: "var(--closed)",
  },
  lost: {
    name: "Share who lose",
    needsAgainst: true,
    share: (county) => county.against.population_lost / answered(county),
    ends: () => ["none", "1%", "all"],
    noneColour: "var(--closed)",
  },
};

export function countyMap(map, signal) {
  const layer = map.layer();
  const legend = h("div.study-legend");
  const control = Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => legend }).addTo(leaflet);
  signal.addEventListener("abort", () => control.remove());
  let shown = null;

  function clear() {
    shown = null;
    layer.clearLayers();
    fill(legend);
  }

  async function draw(study) {
    clear();
    const own = (shown = study);
    const topology = await atlas;
    if (shown !== own || signal.aborted) return;
    const outlines = new Map(topology.objects.counties.geometries.map((each) => [each.id, each]));
    for (const county of study.counties) {
      const options = { className: "county", pane: "cells" };
      // A county that is newer than the map has no outline.
      const shape = outlines.has(county.fips)
        ? L.GeoJSON.geometryToLayer(topojson.feature(topology, outlines.get(county.fips)), options)
        : L.circleMarker(county, { ...options, radius: 6 });
      Object.assign(shape, { county }).bindTooltip(() => reading(study, county), { sticky: true }).addTo(layer);
    }
    if (study.area === "the United States") return map.showAll();
    const corners = layer.getLayers().flatMap((shape) => shape.getLatLngs?.().flat(2) ?? shape.getLatLng());
    map.fit(L.latLngBounds(corners.filter(({ lng }) => lng < DATE_LINE_LON)), 10);
  }

  /** Draws the study if it is not drawn yet, and colours it. */
  async function show(study, shadingName) {
    if (shown !== study) await draw(study);
    if (shown !== study || signal.aborted) return;
    const { name, share, ends, noneColour = "var(--cell-none)" } = SHADINGS[shadingName];
    const mostChannels = Math.max(1, study.population_by_channels.length - 1);
    layer.eachLayer((shape) => {
      const value = answered(shape.county) ? share(shape.county, mostChannels) : null;
      shape.getElement().style.fill = value === null ? "var(--unanswered)" : value ? rampColour(value) : noneColour;
    });
    const [none, least, most] = ends(mostChannels);
    const swatch = (colour) => h("i", { "--colour": colour });
    fill(legend, h("b", name), h("div.legend", swatch(noneColour), none, h("span.range", least, h("i.ramp"), most),
      study.counties.some((county) => !answered(county)) && [swatch("var(--unanswered)"), "no answer"]));
  }

  return { show, clear };
}

function reading(study, county) {
  const served = (rules, own) => h("div", `${rules}: ${percent(own)} served, ${own.mean_channels} channels on average`);
  const apart = county.population - answered(county);
  return h("div", h("b", `${county.name}, ${county.state}`), h("div", people(county.population)),
    answered(county) > 0 && [served(study.rules, county), county.against && served(study.against_rules, county.against)],
    apart > 0 && h("div", `No answer for ${people(apart)}`));
}
