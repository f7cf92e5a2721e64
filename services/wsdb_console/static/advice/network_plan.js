// A network's plan: its channels, best first, and the links on the one that is chosen.

import { linkTo } from "../address.js";
import { figures, fill, h, note, table, tag } from "../dom.js";
import { length } from "../units.js";
import { count, place, sentence, watts } from "../words.js";
import { saveCsv, saveKml } from "./network_files.js";
import { level, marginTag, megahertz, predictionLabel, toneOf, warningNotes } from "./predictions.js";

const CHANNELS_AT_FIRST = 6;
const NEAR_MISSES_SHOWN = 5;

/** `onChoice` hears of the chosen channel, and `onHeight` of a site and a height to try there. */
export function networkPlan(answer, { channel, units, coverage, onChoice, onHeight }) {
  const common = answer.channels.filter((each) => each.is_common);
  const [best] = common;
  const [tower] = answer.sites;
  const links = h("section");
  let chosen = common.find((each) => each.channel === channel) ?? best;

  function choose(one) {
    chosen = one;
    fill(links, chosen?.links.length > 0 && linksOn(answer, chosen, units, onHeight));
    onChoice(chosen);
  }

  choose(chosen);
  const file = (save) => () => save(answer, chosen ?? answer.channels[0]);
  return [
    h("p.print-only", `Tower: ${tower.name}, at ${place(tower)}. Its antenna is ${length(tower.height_m, units)} up (HAAT ${length(tower.haat_m, units, 0)}), with ${tower.gain_dbi} dBi. Sensitivity: ${level(answer.sensitivity_dbm, "dBm")}.`),
    note(best ? (best.worst_site ? toneOf(best.worst_margin_db) : "good") : "bad", tag("", "Prediction"), " ", answer.summary),
    best && figures({
      "Best channel": best.channel,
      "Worst link's margin": level(best.worst_margin_db && Math.floor(best.worst_margin_db)),
      "Links that work": `${best.links.length - best.weak_links} of ${best.links.length}`,
    }),
    h("p.row.screen-only",
      h("button", { onclick: () => print() }, "Print"),
      h("button", { onclick: file(saveCsv) }, "Save as CSV"),
      h("button", { onclick: file(saveKml) }, "Save as KML")),
    warningNotes(answer),
    best && [h("h2", "Channels that are lawful at every site"), ranking(common, chosen, choose), coverage],
    answer.runs.length > 0 && bonding(answer.runs),
    links,
    nearMisses(answer, units, onHeight),
    predictionLabel(answer),
  ];
}

function ranking(common, chosen, choose) {
  const choice = (each) => h("label.pick",
    h("input", { type: "radio", name: "network-channel", checked: each === chosen, "aria-label": `Channel ${each.channel}`, onchange: () => choose(each) }),
    h("b", each.channel), h("small", `${megahertz(each)} MHz`));
  const ranked = table("Ranked channels", common, {
    Channel: choice,
    ...(common[0].worst_site && {
      Margin: (each) => marginTag(each.worst_margin_db),
      "Worst S/N": (each) => level(each.worst_snr_db),
    }),
    Tower: (each) => watts(each.tower_eirp_dbm),
    "Strongest TV": ({ strongest_station: station }) =>
      station ? h("span", { title: `Channel ${station.channel}, ${Math.round(station.distance_km)} km away` }, station.callsign) : "none",
  });
  const later = [...ranked.querySelectorAll("tbody tr")].filter((_, index) => index >= CHANNELS_AT_FIRST && common[index] !== chosen);
  function showAll({ target }) {
    later.forEach((row) => (row.hidden = false));
    later[0].querySelector("input").focus();
    target.remove();
  }
  later.forEach((row) => (row.hidden = true));
  return h("div.ranking", ranked, later.length > 0 && h("button.plain", { onclick: showAll }, `Show all ${common.length} channels`));
}

/** A width's second best run is left out if a link would fail on it. */
const isWorthShowing = (run, index, runs) => run.worst_margin_db >= 0 || runs[index - 1]?.channels.length !== run.channels.length;

const bonding = (runs) => [
  h("h2", "Runs for bonding"),
  table("Runs for bonding", runs.filter(isWorthShowing), {
    Channels: ({ channels }) => h("b", `${channels[0]}–${channels.at(-1)}`),
    MHz: megahertz,
    Width: (run) => `${(run.stop_hz - run.start_hz) / 1e6} MHz`,
    ...(runs[0].worst_margin_db !== null && { "Worst margin": (run) => marginTag(run.worst_margin_db) }),
  }),
];

function linksOn(answer, channel, units, onHeight) {
  const [tower] = answer.sites;
  const rows = channel.links.map((link) => ({ ...answer.sites[link.site], ...link })).sort((one, other) => one.margin_db - other.margin_db);
  const profile = (row) => linkTo("link", {
    lat: tower.lat, lon: tower.lon, height: tower.height_m, gain: tower.gain_dbi, name: tower.name,
    to_lat: row.lat, to_lon: row.lon, to_height: row.height_m, to_gain: row.gain_dbi, to_name: row.name,
    channel: channel.channel, sensitivity: answer.sensitivity_dbm, units,
  });
  const doubtful = rows.filter((row) => row.warnings.length);
  const unlisted = channel.weak_links - channel.obstacles.length;
  return [
    h("h2", `Links on channel ${channel.channel}, weakest first`),
    channel.obstacles.length > 0 && h("div.card", h("ul.obstacles",
      channel.obstacles.map((each) => obstacle(each, units, onHeight)),
      unlisted > 0 && h("li.soft", `And ${count(unlisted, "more weak link")}.`))),
    h("div.links", table("Links", rows, {
      Customer: (row) => [
        h("a", { href: profile(row) }, row.name), row.warnings.length > 0 && "*",
        !row.is_line_of_sight && h("small.blocked", "no line of sight"),
        h("div.print-only", h("small", place(row))),
      ],
      Margin: (row) => marginTag(row.margin_db),
      km: (row) => row.distance_km.toFixed(1),
      Aim: (row) => `${Math.round(row.bearing_deg) % 360}°`,
      Height: (row) => length(row.height_m, units).replace(" ", "\u00a0"),
      Power: (row) => watts(row.max_eirp_dbm).replace(" ", "\u00a0"),
    })),
    h("p", h("small", "Aim is the bearing to the tower, from true north. A margin is the worse way; allow 10 dB for fading and trees.",
      doubtful.length > 0 && " * The path is outside the model's range, and its page says how.")),
  ];
}

function obstacle({ site, name, kind, reason, cure_height_m: cure, cure_eirp_dbm: dbm }, units, onHeight) {
  const height = length(cure, units);
  const outcome = kind === "closed" ? `would open it, at ${watts(dbm)}` : "would cure it";
  return h("li", h("b", name), `: ${sentence(reason).replace(/^The/, "the").replace(/^Inside/, "inside")} `,
    cure === null
      ? h("span.soft", kind === "closed" ? "No height would open it." : "No taller mast that was tried cures it.")
      : [`An antenna ${height} up ${outcome}. `, h("button.plain", { "aria-label": `Try ${height} at ${name}`, onclick: () => onHeight(site, cure) }, `Try ${height}`)]);
}

/** Those that a height would open at most power come first. One that is closed at most sites is no near miss. */
function nearMisses({ channels, sites }, units, onHeight) {
  const curedDbm = ({ obstacles }) => Math.min(...obstacles.map((each) => each.cure_eirp_dbm ?? 0));
  const hasCommon = channels[0].is_common;
  const near = channels
    .filter((each) => !each.is_common && each.obstacles.length && (curedDbm(each) || !hasCommon || 2 * each.closed_sites <= sites.length))
    .sort((one, other) => curedDbm(other) - curedDbm(one))
    .slice(0, NEAR_MISSES_SHOWN);
  return near.length > 0 && h("section",
    h("h2", "Channels that nearly work"),
    h("div.near-misses", table("Near misses", near, {
      Channel: (each) => h("b", each.channel),
      "Closed at": (each) => h("ul.obstacles", each.obstacles.map((one) => obstacle(one, units, onHeight))),
    })));
}
