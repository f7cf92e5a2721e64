// A network's plan: its conclusion, each tower's channel, the survey, and the links.

import { now } from "../clock.js";
import { figures, fill, h, note, table, tag } from "../dom.js";
import { length } from "../units.js";
import { count, place, time, watts } from "../words.js";
import { saveCsv, saveKml } from "./network_files.js";
import { linksOn, obstacle } from "./network_links.js";
import { level, marginTag, megahertz, noticeNote, predictionLabel, SAFE_MARGIN_DB, toneOf, warningNotes } from "./predictions.js";

const CHANNELS_AT_FIRST = 6;
const NOTICES_AT_FIRST = 2;
const NEAR_MISSES_SHOWN = 5;

/**
 * The `view` has the `units`, the `channel` that was last chosen, and the `coverage` control.
 * `onChoice` hears of the channel that is shown for each tower, and `onPin` of a tower's site and a
 * channel to plan again with, or null to free it. The rest is for `linksOn`.
 */
export function networkPlan(answer, view) {
  const isAlone = answer.towers.length === 1;
  const common = answer.channels.filter((each) => each.is_common);
  const planned = new Map(answer.towers.map(({ site, channel, channels }) => {
    const own = isAlone ? answer.channels : channels;
    return [site, own.find((each) => each.channel === channel) ?? own[0]];
  }));
  const [[tower, first]] = planned;
  const [headline, links] = [h("div"), h("section")];
  const canShow = (channel) => !answer.towers[0].is_pinned && (channel.links.length > 0 || answer.sites.length === 1);
  let shown;

  function show(channel) {
    shown = channel === first ? planned : new Map([[tower, channel]]);
    fill(headline, conclusion(answer, shown, channel === first ? answer.summary : channel.summary, view.units));
    fill(links, [...shown].map(([site, own]) => own.links.length > 0 && linksOn(answer, answer.sites[site], own, view)));
    view.onChoice(shown, channel === first ? null : channel.channel);
  }

  const remembered = isAlone && common.find((each) => each.channel === view.channel && canShow(each));
  show(remembered || first);
  const choose = (channel) => (canShow(channel) || channel === first ? show(channel) : view.onPin(tower, channel.channel));
  const hasLinks = answer.sites.length > answer.towers.length;
  return h("div.network-plan",
    h("div.print-only",
      answer.towers.map(({ site }) => h("p", describeTower(answer.sites[site], view.units))),
      h("p", `Sensitivity: ${level(answer.sensitivity_dbm, "dBm")}. Planned ${time(now())}.`)),
    headline,
    h("p.row.screen-only",
      h("button", { onclick: () => print() }, "Print"),
      h("button", { onclick: () => saveCsv(answer, shown) }, "Save as CSV"),
      h("button", { onclick: () => saveKml(answer, shown) }, "Save as KML")),
    warningNotes(answer),
    !isAlone && [h("h2", "Towers"), towerTable(answer, planned, view.onPin)],
    isAlone && common.length > 0 && [h("h2", "Channels that are lawful at every site"), ranking(common, shown.get(tower), choose)],
    isAlone && answer.towers[0].is_pinned && h("button.plain", { onclick: () => view.onPin(tower, null) }, "Unpin the tower"),
    answer.towers.some((each) => each.channel) && view.coverage,
    answer.survey && surveySection(answer.survey),
    links,
    hasLinks && h("p", h("small",
      `Aim is the bearing to the tower, from true north. A margin is the worse way, and a link should work with ${SAFE_MARGIN_DB} dB. `,
      answer.survey ? "Chance allows for fading and the survey's scatter." : "Chance allows for the model's scatter, but not for a bias that only a survey would show.",
      answer.sites.some((site) => site.warnings.length) && " * The path is outside the model's range, and its page says how.")),
    answer.runs.length > 0 && bonding(answer.runs),
    isAlone && nearMisses(answer, view),
    predictionLabel(answer));
}

const describeTower = (tower, units) =>
  `Tower: ${tower.name}, at ${place(tower)}. Its antenna is ${length(tower.height_m, units)} up (HAAT ${length(tower.haat_m, units, 0)}), with ${tower.gain_dbi} dBi.`;

function conclusion({ sites, towers }, shown, summary, units) {
  const channels = [...shown.values()];
  const margins = channels.map((each) => each.worst_margin_db).filter((db) => db !== null);
  const worst = margins.length ? Math.min(...margins) : null;
  const tone = !channels.every((each) => each.is_common) ? "bad" : worst === null ? "good" : toneOf(worst);
  const open = channels.filter((each) => each.tower_eirp_dbm).map((each) => each.channel);
  return [
    note(tone, tag("", "Prediction"), " ", summary),
    open.length > 0 && figures({
      [open.length > 1 ? "Channels" : "Channel"]: open.length > 4 ? `${new Set(open).size} in use` : open.join(", "),
      ...(worst !== null && {
        "Worst link's margin": level(Math.floor(worst)),
        "Links that should work": `${channels.reduce((sum, each) => sum + each.good_links, 0)} of ${sites.length - towers.length}`,
      }),
    }),
    notices(sites, shown, units),
  ];
}

/** In mountains many customers may be high too, so only the towers and a few of them are in sight. */
function notices(sites, shown, units) {
  const high = sites.filter((site) => site.needs_notice).sort((one, other) => other.is_tower - one.is_tower);
  const notes = high.map((site) => noticeNote(site.name, site, shown.get(site.tower).channel, units));
  const later = notes.splice(Math.max(NOTICES_AT_FIRST, high.filter((site) => site.is_tower).length));
  const names = high.slice(notes.length).map((site) => site.name).join(", ");
  return [notes, later.length > 0 && [
    h("details.screen-only", h("summary", `Notice is also needed for ${count(later.length, "more customer")}`), later),
    h("p.print-only", `Notice is also needed for ${names}.`),
  ]];
}

function towerTable({ sites, towers }, planned, onPin) {
  function choice({ site, channel, channels, is_pinned: isPinned }) {
    const fault = (each) => (each.is_common ? "" : `, closed at ${each.closed_sites}`);
    const words = (each) => `${each.channel}${each.worst_margin_db === null ? "" : ` (${level(Math.floor(each.worst_margin_db))}${fault(each)})`}`;
    const options = channels.filter((each) => each.tower_eirp_dbm)
      .map((each) => h("option", { value: each.channel, selected: isPinned && each.channel === channel }, `Pin ${words(each)}`));
    return [
      h("b.print-only", channel, isPinned && ", pinned"),
      h("div.field.screen-only", h("select", { "aria-label": `Channel of ${sites[site].name}`, onchange: ({ target }) => onPin(site, +target.value || null) },
        h("option", { value: "" }, isPinned ? "Let the plan choose" : `${channel}, as planned`), options)),
    ];
  }
  return h("div.towers", table("Towers", towers, {
    Tower: ({ site, customers }) => [sites[site].name, h("small.facts", `${count(customers.length, "customer")} · ${watts(planned.get(site).tower_eirp_dbm).replace(" ", "\u00a0")}`)],
    Channel: (each) => (each.channel ? choice(each) : "None is open"),
    Margin: ({ site, customers }) => customers.length > 0 && marginTag(planned.get(site).worst_margin_db),
  }));
}

const surveySection = ({ summary, sites }) => h("section",
  h("h2", "Survey"), h("p", summary),
  h("div.survey", table("Surveyed signal over noise", sites.toSorted((one, other) => other.disagrees - one.disagrees), {
    Site: ({ name, disagrees }) => [name, " ", disagrees && tag("warn", "disagrees")],
    Measured: ({ measured_snr_db: db }) => (db === null ? "no link" : level(db)),
    Model: (each) => level(each.predicted_snr_db),
    Corrected: (each) => level(each.corrected_snr_db),
  })));

function ranking(common, chosen, choose) {
  const choice = (each) => h("label.pick",
    h("input", { type: "radio", name: "network-channel", checked: each === chosen, "aria-label": `Channel ${each.channel}`, onchange: () => choose(each) }),
    h("b", each.channel), h("small", `${megahertz(each)} MHz`));
  const ranked = table("Ranked channels", common, {
    Channel: choice,
    ...(common[0].worst_site !== null && {
      Margin: (each) => marginTag(each.worst_margin_db),
      "S/N": (each) => level(each.worst_snr_db),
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

/** Those that a height would open at most power come first. One that is closed at most sites is no near miss. */
function nearMisses({ channels, sites }, view) {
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
      "Closed at": (each) => h("ul.obstacles", each.obstacles.map((one) => obstacle(one, view))),
    })));
}
