// Predicts one link: what lies between two antennas, and the margin each way.

import { networkMap } from "../advice/network_map.js";
import {
  foldedFields, heightsField, level, marginTag, noiseField, noticeNote, onSingleClick, optionalField, percent,
  predictionLabel, radioFields, SAFE_MARGIN_DB, surroundingsField, TONES, warningNotes,
} from "../advice/predictions.js";
import { profileChart } from "../advice/profile_chart.js";
import { now } from "../clock.js";
import { parsePlace } from "../coordinates.js";
import { bringIntoView, figures, h, note, table, tag } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form, placeField } from "../forms.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { length, toMetres } from "../units.js";
import { place, sentence, time, watts } from "../words.js";

const CHANNELS = Object.fromEntries(Object.values(RULES.band_channels).flat().map((channel) => [channel, channel]));
const CLEAR_ENOUGH = 0.6; // of the first Fresnel zone's radius

export default {
  label: "Link",
  title: "Check a link",
  purpose: "What lies between two antennas, and the margin that is predicted each way.",
  styles: "/console/advice/advice.css",
  render(context) {
    const { api, map, query, remember } = context;
    const drawn = networkMap(context);
    let [hasAsked, isPressed] = [false, false]; // an answer is scrolled to if it is linked to, or Check was pressed
    const result = slot(note("", "Give both ends, or click the map for each."));

    function predict({ place: from, to, units, ...values }) {
      const [start, end] = [parsePlace(from), parsePlace(to)];
      const [name, to_name] = [question.elements.place.placeName, question.elements.to.placeName];
      const asked = { ...start, to_lat: end.lat, to_lon: end.lon, ...values, height: toMetres(values.height, units), to_height: toMetres(values.to_height, units) };
      const ends = [{ ...start, name: name ?? "Start", is_tower: true }, { ...end, name: to_name ?? "End", tower: 0 }];
      const [given, isShown] = [Object.fromEntries(Object.entries(asked).filter(([, value]) => value !== "")), isPressed || (!hasAsked && query.to_lat)];
      remember({ ...asked, units, name, to_name }, { push: hasAsked });
      hasAsked = true;
      drawn.draw(ends);
      map.fit(drawn.bounds());
      result.load("Tracing the path…", () => api.get("/v1/link", given), (answer) => {
        drawn.draw(ends, new Map([[1, answer.verdict]]));
        return linkView(answer, ends.map((each) => each.name), units);
      }).then(() => isShown && bringIntoView(result));
    }

    const linked = (prefix) => query[`${prefix}lat`] && query[`${prefix}lon`] && { lat: +query[`${prefix}lat`], lon: +query[`${prefix}lon`], name: query[`${prefix}name`] };
    const question = keepDraft(form([
      placeField(linked(""), { label: "Start" }),
      placeField(linked("to_"), { label: "End", name: "to" }),
      heightsField(["Start antenna", "End antenna"], query),
      field("Channel", "channel", { options: { ...CHANNELS, ...(query.channel && { [query.channel]: query.channel }) }, value: query.channel ?? 25 }),
      h("div.pair", surroundingsField("Around the start", "surroundings", query), surroundingsField("Around the end", "to_surroundings", query)),
      radioFields(query, ["Start", "End"]),
      foldedFields("Noise and survey", Boolean(query.noise_dbm || query.to_noise_dbm || query.correction_db),
        noiseField("Start noise (dBm)", "noise_dbm", query),
        noiseField("End noise (dBm)", "to_noise_dbm", query),
        optionalField("Survey's correction (dB)", "correction_db", query, -150, 150),
        optionalField("Its deviation (dB)", "deviation_db", query, 0.1, 100),
        h("small", "Noise holds only on the channel that it was given for. A network's plan fills these in.")),
    ], "Check", predict), "link");
    keepNoiseByChannel(question.elements);
    question.addEventListener("submit", ({ submitter }) => (isPressed = Boolean(submitter)), true);
    const askIfWhole = () => question.checkValidity() && question.requestSubmit();
    question.addEventListener("input", () => result.show(note("", "Press Check to predict this link.")));
    question.addEventListener("change", ({ target }) => !target.closest(".place") && askIfWhole());
    onSingleClick(context, (where) => {
      const { place: start, to: end } = question.elements;
      (start.value ? end : start).value = place(where);
      drawn.draw([where]);
      askIfWhole();
    });
    queueMicrotask(askIfWhole);
    return [question, result];
  },
};

/** Another channel has other noise, so each channel keeps what was typed for it. */
function keepNoiseByChannel({ channel, noise_dbm: near, to_noise_dbm: far }) {
  const typed = new Map();
  let before = channel.value;
  channel.addEventListener("change", () => {
    typed.set(before, [near.value, far.value]);
    [near.value, far.value] = typed.get((before = channel.value)) ?? ["", ""];
  });
}

const worseMargin = ({ forward, reverse }) => (forward && reverse ? Math.min(forward.margin_db, reverse.margin_db) : null);

function linkView(answer, [startName, endName], units) {
  const margin = worseMargin(answer);
  const ends = [[startName, answer.start], [endName, answer.end]];
  const closed = ends.filter(([, end]) => end.max_eirp_dbm === null);
  const verdict = margin === null
    ? closed.map(([name, end]) => `Channel ${answer.channel} is closed at ${name}: ${sentence(end.limited_by).replace(/^Inside/, "inside")} `)
    : {
      "too-weak": `The link falls ${level(Math.ceil(-margin))} short.`,
      marginal: `The link is marginal: it has ${level(Math.floor(margin))} to spare, and should have ${SAFE_MARGIN_DB} dB.`,
      "should-work": `The link should work, with ${level(Math.floor(margin))} to spare.`,
    }[answer.verdict];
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
    h("p.print-only", `From ${startName} (${place(answer.start)}, ${length(answer.start.height_m, units)} up) to ${endName} (${place(answer.end)}, ${length(answer.end.height_m, units)} up), on channel ${answer.channel}. Predicted ${time(now())}.`),
    note(TONES[answer.verdict], tag("", "Prediction"), " ", verdict, margin !== null && ` Its chance of working is ${percent(answer.chance)}.`),
    ends.map(([name, end]) => end.needs_notice && noticeNote(name, end, answer.channel, units)),
    figures({ Distance: `${answer.distance_km.toFixed(1)} km`, Bearing: `${Math.round(answer.bearing_deg) % 360}°`, [`Loss at ${answer.mhz} MHz`]: level(answer.loss_db) }),
    profileChart(answer, clearance(answer)),
    table("The link each way", Object.entries(rows), { Measure: ([name]) => name, "Start to end": column(0), "End to start": column(1) }),
    warningNotes(answer),
    predictionLabel(answer),
  ];
}

function clearance({ fresnel_clearance: share, tightest_km: km, loss_db: loss, clutter_db: clutter, free_space_db: free }) {
  const where = `${km.toFixed(1)} km from the start`;
  const view = share < 0 ? `The ground blocks the line of sight, most of all ${where}.`
    : share < CLEAR_ENOUGH ? `The antennas see each other, but ${where} the ground leaves only ${Math.round(100 * share)}% of the Fresnel zone's radius clear.`
    : "The line of sight is clear, and so is enough of the Fresnel zone.";
  return loss - free < 0.5 ? view : `${view} The loss is ${level(loss - free)} more than in free space${clutter < 0.5 ? "" : `, of which trees and buildings add ${level(clutter)}`}.`;
}
