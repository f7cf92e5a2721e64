// A network on the map: its sites and links, and the tower's coverage.

import { h } from "../dom.js";
import { downloadGeoJson } from "../download.js";
import { field } from "../forms.js";
import { area } from "../map.js";
import { length } from "../units.js";
import { sentence } from "../words.js";
import { level, predictionSlot, toneOf } from "./predictions.js";

const MOST_NAMED = 12;
const RADII = { "": "Not shown", "10km": "Out to 10 km", "30km": "Out to 30 km", "60km": "Out to 60 km", "100km": "Out to 100 km" };

/** Without a channel, the links are drawn plain. */
export function drawNetwork(layer, sites, channel) {
  const [tower, ...customers] = sites;
  const marker = (site, radius, className, permanent) =>
    L.circleMarker(site, { radius, className }).bindTooltip(h("span", site.name), { permanent, direction: "top", offset: [0, -radius], className: permanent ? "site-name" : "" });
  const tone = (index) => (channel?.links.length ? toneOf(channel.links[index].margin_db) : "");
  layer.clearLayers();
  customers.forEach((site, index) => L.polyline([tower, site], { className: `link ${tone(index)}`, interactive: false }).addTo(layer));
  customers.forEach((site, index) => marker(site, 6, `site ${tone(index)}`, customers.length <= MOST_NAMED).addTo(layer));
  marker(tower, 9, "site", true).addTo(layer);
}

/** A control for the coverage layer. `show` takes the options of its route and the units of height, or nothing to hide it. */
export function coverageControl({ map, query, remember, signal }) {
  const [layer, outcome] = [map.layer(), predictionSlot(signal)];
  const choice = field("The tower's coverage", "coverage", { options: RADII, value: query.coverage });
  const radius = choice.querySelector("select");
  let [options, units] = [null, null];

  function draw(isFitted) {
    layer.clearLayers();
    if (!options || !radius.value) return outcome.cancel();
    const asked = { ...options, radius_km: parseInt(radius.value) };
    outcome.predict((api, onProgress) => api.watch("GET", "/v1/coverage", { query: asked }, onProgress), (answer) => {
      for (const band of answer.features) area(band, `coverage margin-${band.properties.least_margin_db}`).addTo(layer);
      layer.bringToBack();
      if (isFitted) map.fit(L.latLng(asked).toBounds(2000 * answer.radius_km));
      return legend(answer, asked, units);
    });
  }

  radius.addEventListener("change", () => {
    remember({ coverage: radius.value });
    draw(true);
  });
  function show(...wanted) {
    [options, units] = wanted;
    draw(false);
  }
  return { element: h("div.coverage-control", h("div.screen-only", choice), outcome), show };
}

function legend(answer, asked, units) {
  const reached = answer.features.reduce((sum, band) => sum + band.properties.area_km2, 0);
  return [
    h("div.legend", "Predicted margin, at least:", answer.features.map(({ properties: { least_margin_db: db } }) => [h(`i.margin-${db}`), level(db)])),
    h("p", h("small", `On channel ${answer.channel}, the tower reaches ${Math.round(reached).toLocaleString()} km² with an antenna ${length(asked.to_height, units)} up. This leaves out TV noise and the way back, so click a place to test it as a customer. `,
      answer.warnings.filter((text) => text.includes("model")).map((text) => `${sentence(text)} `)),
      h("button.plain", { onclick: () => downloadGeoJson(`coverage-channel-${answer.channel}.geojson`, answer) }, "Save as GeoJSON")),
  ];
}
