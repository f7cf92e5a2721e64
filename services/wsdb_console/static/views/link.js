// Predicts one link: what lies between two antennas, and the margin each way.

import { drawNetwork } from "../advice/network_map.js";
import { heightsField, level, marginTag, predictionLabel, radioFields, toneOf, warningNotes } from "../advice/predictions.js";
import { profileChart } from "../advice/profile_chart.js";
import { parsePlace } from "../coordinates.js";
import { figures, h, note, table, tag } from "../dom.js";
import { field, form, placeField } from "../forms.js";
import { site } from "../map.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { length, toMetres } from "../units.js";
import { place, sentence, watts } from "../words.js";

const CHANNELS = Object.fromEntries(Object.values(RULES.band_channels).flat().map((channel) => [channel, channel]));
const CLEAR_ENOUGH = 0.6; // of the first Fresnel zone's radius

export default {
  label: "Link",
  title: "Check a link",
  purpose: "What lies between two antennas, and the margin that is predicted each way.",
  styles: "/console/advice/advice.css",
  render({ api, map, query, remember }) {
    const drawn = map.layer();
    const result = slot(note("", "Give both ends, or click the map for each."));

    function predict({ place: from, to, units, ...values }) {
      const [start, end] = [parsePlace(from), parsePlace(to)];
      const [name, to_name] = [question.elements.place.placeName, question.elements.to.placeName];
      const asked = { ...start, to_lat: end.lat, to_lon: end.lon, ...values, height: toMetres(values.height, units), to_height: toMetres(values.to_height, units) };
      const ends = [{ ...start, name: name ?? "Start" }, { ...end, name: to_name ?? "End" }];
      remember({ ...asked, units, name, to_name }, { push: Boolean(drawn.getLayers().length) });
      drawNetwork(drawn, ends);
      map.fit(drawn.getBounds());
      result.load("Tracing the path…", () => api.get("/v1/link", asked), (answer) => {
        drawNetwork(drawn, ends, { links: [{ margin_db: worseMargin(answer) }] });
        return linkView(answer, ends.map((each) => each.name), units);
      });
    }

    const linked = (prefix) => query[`${prefix}lat`] && query[`${prefix}lon`] && { lat: +query[`${prefix}lat`], lon: +query[`${prefix}lon`], name: query[`${prefix}name`] };
    const question = form([
      placeField(linked(""), { label: "Start" }),
      placeField(linked("to_"), { label: "End", name: "to" }),
      heightsField(["Start antenna", "End antenna"], query),
      field("Channel", "channel", { options: { ...CHANNELS, ...(query.channel && { [query.channel]: query.channel }) }, value: query.channel ?? 25 }),
      radioFields(query, ["Start", "End"]),
    ], "Check", predict);
    const askIfWhole = () => question.checkValidity() && question.requestSubmit();
    question.addEventListener("input", () => result.show(note("", "Press Check to predict this link.")));
    question.addEventListener("change", ({ target }) => !target.closest(".place") && askIfWhole());
    map.onPick((where) => {
      const { place: start, to: end } = question.elements;
      (start.value ? end : start).value = place(where);
      site(where).addTo(drawn);
      askIfWhole();
    });
    queueMicrotask(askIfWhole);
    return [question, result];
  },
};

const worseMargin = ({ forward, reverse }) => (forward && reverse ? Math.min(forward.margin_db, reverse.margin_db) : null);

function linkView(answer, [startName, endName], units) {
  const margin = worseMargin(answer);
  const closed = [[startName, answer.start], [endName, answer.end]].filter(([, end]) => end.max_eirp_dbm === null);
  const verdict = margin === null
    ? closed.map(([name, end]) => `Channel ${answer.channel} is closed at ${name}: ${sentence(end.limited_by).replace(/^Inside/, "inside")} `)
    : margin < 0 ? `The link falls ${level(Math.ceil(-margin))} short.` : `The link should work, with ${level(Math.floor(margin))} to spare.`;
  const ways = [[answer.forward, answer.start, answer.end], [answer.reverse, answer.end, answer.start]];
  const rows = {
    "Lawful power": (_, sender) => watts(sender.max_eirp_dbm),
    EIRP: (way) => level(way?.eirp_dbm ?? null, "dBm"),
    Signal: (way) => level(way?.signal_dbm ?? null, "dBm"),
    Noise: (way) => level(way?.noise_dbm ?? null, "dBm"),
    "Strongest TV": (_, __, { noise: { strongest } }) => (strongest ? `${strongest.callsign}, channel ${strongest.channel}` : "none"),
    Margin: (way) => marginTag(way?.margin_db ?? null),
  };
  const column = (index) => ([, cell]) => cell(...ways[index]);
  return [
    h("p.print-only", `From ${startName} (${place(answer.start)}, ${length(answer.start.height_m, units)} up) to ${endName} (${place(answer.end)}, ${length(answer.end.height_m, units)} up), on channel ${answer.channel}.`),
    note(toneOf(margin), tag("", "Prediction"), " ", verdict),
    figures({ Distance: `${answer.distance_km.toFixed(1)} km`, Bearing: `${Math.round(answer.bearing_deg) % 360}°`, [`Loss at ${answer.mhz} MHz`]: level(answer.loss_db) }),
    profileChart(answer, clearance(answer)),
    table("The link each way", Object.entries(rows), { Measure: ([name]) => name, "Start to end": column(0), "End to start": column(1) }),
    warningNotes(answer),
    predictionLabel(answer),
  ];
}

function clearance({ fresnel_clearance: share, tightest_km: km, loss_db: loss, free_space_db: free }) {
  const where = `${km.toFixed(1)} km from the start`;
  const view = share < 0 ? `The ground blocks the line of sight, most of all ${where}.`
    : share < CLEAR_ENOUGH ? `The antennas see each other, but ${where} the ground leaves only ${Math.round(100 * share)}% of the Fresnel zone's radius clear.`
    : "The line of sight is clear, and so is enough of the Fresnel zone.";
  return loss - free < 0.5 ? view : `${view} The loss is ${level(loss - free)} more than in free space.`;
}
