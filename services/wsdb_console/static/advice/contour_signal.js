// For a notice of a high site: its predicted signal at the station's contour, beside the station's.

import { h, note, table, tag } from "../dom.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { watts } from "../words.js";
import { level, predictionLabel, warningNotes } from "./predictions.js";

export function contourSignal(api, notice) {
  const { lat, lon, height_m: height, callsign, channel: own, powers_dbm: powers } = notice;
  const channels = [own, ...(RULES.adjacent_channels[own] ?? [])].filter((channel) => powers[channel]);
  const ask = (channel) => api.get("/v1/contour-signal", { lat, lon, height, channel, eirp: powers[channel], callsign, station_channel: own });
  const result = slot();
  if (channels.length) result.load("Predicting both signals…", () => Promise.all(channels.map(ask)), (answers) => comparison(answers, notice));
  else result.show(note("", "It plans neither your channel nor one next to it."));
  return h("section", h("h2", "At the nearest part of your contour ", tag("", "Prediction")), result);
}

function comparison(answers, notice) {
  const spare = (each) => each.ratio_db - each.needed_ratio_db;
  return [
    table("Predicted signals", answers, {
      Channel: (each) => `${each.channel}, at ${watts(notice.powers_dbm[each.channel])}`,
      "The site": (each) => level(each.site_dbu, "dBu"),
      You: (each) => level(each.station_dbu, "dBu"),
      "D/U": (each) => tag(spare(each) < 0 ? "bad" : "good", level(each.ratio_db)),
      "A TV needs": (each) => level(each.needed_ratio_db),
    }),
    h("p", h("small", "Median fields 10 m above the ground, at the planned power. A viewer's antenna that points at you would add to the ratio.",
      notice.fence && " The device is taken to be in the middle of its fence, and it may come nearer.")),
    warningNotes({ warnings: [...new Set(answers.flatMap((each) => each.warnings))] }),
    predictionLabel(answers[0]),
  ];
}
