// The three charts of an answer. They are ordinary controls, so they work by keyboard and aloud.

import { h } from "./dom.js";
import { RULES } from "./rules.js";
import { length } from "./units.js";
import { BANDS, NOTICE_PERIOD, OUTLOOK, count, time, watts } from "./words.js";

const STEPS_DBM = RULES.power_steps_dbm;
const [LEAST_DBM, MOST_DBM] = [STEPS_DBM[0], STEPS_DBM.at(-1)];
const FLOOR_DBM = LEAST_DBM - 6; // of the bars, so that the least power still shows
const GRIDLINES_DBM = STEPS_DBM.filter((_, step) => (STEPS_DBM.length - 1 - step) % 3 === 0);
const OUTLOOK_MS = RULES.schedule_s * 1000;

const bandOf = (channel) => Object.keys(BANDS).find((band) => RULES.band_channels[band].includes(channel));
const height = (dbm) => (dbm - FLOOR_DBM) / (MOST_DBM - FLOOR_DBM);
const swatch = (selector, dbm, attributes = {}) =>
  dbm
    ? h(`${selector}.power`, { "--share": (dbm - LEAST_DBM) / (MOST_DBM - LEAST_DBM), ...attributes })
    : h(`${selector}.closed`, attributes);

export const changingChannels = ({ channels, outlook = [] }) =>
  channels.map((each) => each.channel).filter((channel) => new Set(outlook.map((period) => period.powers_dbm[channel])).size > 1);

export function spectrumChart(answer, chosen, choose) {
  const changing = changingChannels(answer);
  function bar({ channel, max_eirp_dbm: dbm }) {
    const changes = changing.includes(channel);
    const label = `Channel ${channel}: ${watts(dbm)}${changes ? `, changes within ${OUTLOOK}` : ""}`;
    return h(changes ? "label.bar.changes" : "label.bar", { title: label },
      h("input", { type: "radio", name: "channel", value: channel, "aria-label": label, checked: channel === chosen, onchange: () => choose(channel) }),
      h("span.track", swatch("span.fill", dbm, { "--height": dbm ? height(dbm) : 0 })),
      h("span.number", channel),
      h("span.amount", { "aria-hidden": "true" }, dbm ? watts(dbm).replace(" ", "") : "–"));
  }
  function row(name, bands) {
    const channels = answer.channels.filter(({ channel }) => (bands.length ? bands.includes(bandOf(channel)) : !bandOf(channel)));
    const roomy = bands.filter((band) => answer.less_congested[band]).map((band) => BANDS[band]);
    return channels.length > 0 && [
      h("div.band-name.row.apart", h("small", h("b", name)), roomy.length > 0 && h("small", `Less congested: ${roomy.join(", ")}`)),
      h("div.bars", GRIDLINES_DBM.map((dbm) => h("span.gridline", { "--height": height(dbm), "aria-hidden": "true" }, watts(dbm))), channels.map(bar)),
    ];
  }
  return h("fieldset.spectrum", h("legend.unseen", "Power by channel"),
    row("VHF", ["low_vhf", "high_vhf"]), row("UHF", ["uhf"]), row(`Above ${RULES.tv_top_hz / 1e6} MHz`, []));
}

export function outlookChart(answer) {
  const [start, changing] = [Date.parse(answer.at), changingChannels(answer)];
  if (!changing.length) return h("p.soft", `No channel changes in the next ${OUTLOOK}, by what is registered now.`);
  function strip(channel) {
    const periods = answer.outlook
      .map((period) => ({ from: Date.parse(period.start), dbm: period.powers_dbm[channel] }))
      .filter((period, index, all) => index === 0 || period.dbm !== all[index - 1].dbm);
    const said = ({ from, dbm }) => `${watts(dbm)} from ${time(from)}`;
    const lengthOf = (index) => ((periods[index + 1]?.from ?? start + OUTLOOK_MS) - periods[index].from) / 1000;
    return [
      h("span", `Ch ${channel}`),
      h("div.strip", { role: "img", "aria-label": `Channel ${channel}: ${periods.map(said).join("; ")}` },
        periods.map((period, index) => swatch("span", period.dbm, { flex: lengthOf(index), title: said(period) }))),
    ];
  }
  const ticks = [0, 0.5, 1].map((share) => h("span", time(start + share * OUTLOOK_MS)));
  return [
    h("div.outlook", changing.map(strip), h("span"), h("div.ticks", ticks)),
    h("small", "Hatched is closed. The other channels do not change."),
  ];
}

export function heightChart(answer, choose, units) {
  const channels = answer.channels.map((each) => each.channel);
  function row({ height_m: metres, haat_m: haat, needs_notice: needsNotice, powers_dbm: powers }) {
    const open = Object.keys(powers).length;
    const label = `${length(metres, units)}: ${count(open, "channel")}, HAAT ${length(haat, units)}${needsNotice && open ? ", after notice to broadcasters" : ""}`;
    return h("button.printed", { "aria-label": label, title: label, "aria-current": metres === answer.height_m && "true", onclick: () => choose(metres) },
      h("span", length(metres, units)),
      h("span.cells", channels.map((channel) => swatch("span", powers[channel]))),
      h("span", `${open} open${needsNotice && open ? "*" : ""}`));
  }
  const numbers = channels.map((channel) => h("span", channel === channels[0] || channel % 5 === 0 ? channel : ""));
  return [
    h("div.heights", answer.by_height.toReversed().map(row),
      h("div.soft", { "aria-hidden": "true" }, h("span", "Ch"), h("span.cells", numbers), h("span"))),
    h("div.legend", h("i.closed"), "closed", h("span", "·"), watts(LEAST_DBM), h("i.ramp"), watts(MOST_DBM),
      answer.by_height.some((each) => each.needs_notice) && h("span", `· * after ${NOTICE_PERIOD} notice to broadcasters`)),
  ];
}
