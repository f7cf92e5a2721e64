// The control that draws a tower's coverage on the map.

import { bringIntoView, fill, h } from "../dom.js";
import { downloadGeoJson } from "../download.js";
import { field } from "../forms.js";
import { area, leaflet } from "../map.js";
import { length } from "../units.js";
import { sentence } from "../words.js";
import { predictionSlot } from "./predictions.js";

const RADII = { "": "Not shown", "10km": "Out to 10 km", "30km": "Out to 30 km", "60km": "Out to 60 km", "100km": "Out to 100 km" };

/**
 * `show` takes the towers that have a channel, each with its `name` and the `options` of the route,
 * and the units of height. `showBands` hears of the margins that are drawn, for the map's legend.
 */
export function coverageControl({ map, query, remember, signal }, showBands) {
  const [layer, outcome] = [map.layer(), predictionSlot(signal)];
  const choices = [field("The tower's coverage", "coverage", { options: RADII, value: query.coverage }), field("Of", "coverage_of", { options: {} })];
  const [radius, which] = choices.map((each) => each.querySelector("select"));
  let [towers, units, chosen] = [[], null, +(query.coverage_of ?? 0)];

  function draw(isAskedFor) {
    const tower = towers[which.selectedIndex];
    layer.clearLayers();
    showBands([]);
    if (!tower || !radius.value) return outcome.cancel();
    const asked = { ...tower.options, radius_km: parseInt(radius.value) };
    outcome.predict((api, onProgress) => api.watch("GET", "/v1/coverage", { query: asked }, onProgress), (answer) => {
      for (const band of answer.features) area(band, `coverage margin-${band.properties.least_margin_db}`).addTo(layer);
      layer.bringToBack();
      showBands(answer.features.map((band) => band.properties.least_margin_db));
      if (isAskedFor) {
        map.fit(L.latLng(asked).toBounds(2000 * answer.radius_km));
        queueMicrotask(() => bringIntoView(leaflet.getContainer())); // on a phone it is far above
      }
      return description(answer, towers.length > 1 ? tower.name : "the tower", asked, units);
    });
  }

  function choose() {
    remember({ coverage: radius.value, coverage_of: (chosen = which.selectedIndex) || null });
    draw(true);
  }

  function show(...wanted) {
    [towers, units] = wanted;
    fill(which, towers.map(({ name }, index) => h("option", { selected: index === chosen }, name)));
    choices[1].hidden = towers.length < 2;
    draw(false);
  }
  return { element: h("div.coverage-control", h("div.pair.screen-only", { onchange: choose }, choices), outcome), show };
}

function description(answer, name, asked, units) {
  const reached = answer.features.reduce((sum, band) => sum + band.properties.area_km2, 0);
  return h("p",
    h("small", `On channel ${answer.channel}, ${name} reaches ${Math.round(reached).toLocaleString()} km² with an antenna ${length(asked.to_height, units)} up. This leaves out each place's own noise and the way back, so click a place to test it as a customer. `,
      answer.warnings.filter((text) => text.includes("model")).map((text) => `${sentence(text)} `)),
    h("button.plain", { onclick: () => downloadGeoJson(`coverage-channel-${answer.channel}.geojson`, answer) }, "Save as GeoJSON"));
}
