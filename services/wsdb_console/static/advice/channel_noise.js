// The predicted TV signal on a site's open channels, which a planning answer adds on request.

import { h, note, table, tag } from "../dom.js";
import { slot } from "../states.js";
import { watts } from "../words.js";
import { noiseLevel, predictionLabel, warningNotes } from "./predictions.js";

/** Gives a function that draws the offer for a question. Once it is taken, every later answer has noise. */
export function noiseOffer({ api, query, remember }) {
  let isWanted = Boolean(query.noise);
  return ({ lat, lon, device, height }) => {
    const result = slot(h("button", { type: "button", onclick: predict }, "Predict TV noise"));
    const section = h("section.screen-only", h("h2", "TV noise ", tag("", "Prediction")), result);
    function predict() {
      remember({ noise: (isWanted = true) });
      section.className = "";
      result.load("Predicting each station's signal…", () => api.get("/v1/channels", { lat, lon, device, height, noise: true }), noiseTable);
    }
    if (isWanted) predict();
    return section;
  };
}

function noiseTable({ channels, noise, data_version }) {
  const dbm = (each) => each.noise_dbm ?? -Infinity;
  const rows = channels
    .map((each, index) => ({ ...each, ...noise.channels[index] }))
    .filter((each) => each.max_eirp_dbm)
    .sort((one, other) => other.max_eirp_dbm - one.max_eirp_dbm || dbm(one) - dbm(other));
  if (!rows.length) return note("", "No channel is open here.");
  return [
    h("p", h("small", "The open channels, quietest first at each power. Add your antenna's gain to these levels; a radio's own noise is about −100 dBm.")),
    table("TV noise", rows, {
      Channel: (each) => h("b", each.channel),
      Power: (each) => watts(each.max_eirp_dbm),
      Noise: noiseLevel,
      "Strongest station": ({ strongest: station }) =>
        station && [station.callsign, " ", h("small", `channel ${station.channel}, ${Math.round(station.distance_km)}\u00a0km`)],
    }),
    warningNotes(noise),
    predictionLabel({ ...noise, data_version }),
  ];
}
