// One device's grants, newest first, with the reason for each loss.

import { now } from "./clock.js";
import { bringIntoView, h, note, tag } from "./dom.js";
import { gapNotes, spanOf } from "./grant_list.js";
import { lossTimes } from "./losses.js";
import { slot } from "./states.js";
import { whyLink } from "./why_link.js";
import { place, sentence, time, watts } from "./words.js";

const STYLES = "/console/history.css";

export function timeline(api, { fcc_id, serial, account }) {
  if (!document.querySelector(`link[href="${STYLES}"]`)) document.head.append(h("link", { rel: "stylesheet", href: STYLES }));
  const body = slot();
  const load = (to) => body.load("Loading…", () => api.get("/v1/grants/timeline", { fcc_id, serial, account, to }), (found) => render(found, to));
  const turn = (label, to) => h("button", { type: "button", onclick: () => load(to).then(() => bringIntoView(body)) }, label);

  function render({ grants, is_cut_short: isCutShort, standing_losses: standing, uses, gaps }, to) {
    const earliest = grants.at(-1)?.from;
    return [
      standing.length > 0 && note("warn", h("p", "Changes in the data take these from it:"), lossList(standing)),
      uses.length > 0 && h("p", `It last said, at ${time(uses[0].last_reported_at)}, that it uses ${channelWords(uses[0].channels)}.`),
      grants.length ? h("ol.timeline", { "aria-label": "Grants" }, grants.map((each) => entry(each, { fcc_id, serial }))) : note("", "The history holds no grant to this device."),
      (isCutShort || to) && h("p.row.screen-only", isCutShort && turn("Show earlier grants", earliest), to && turn("Show the latest grants")),
      gapNotes(gaps.filter((gap) => earliest && new Date(gap.from) >= new Date(earliest))),
    ];
  }
  load();
  return body;
}

function entry(grant, device) {
  const isCurrent = new Date(grant.to) > now();
  const isAllLost = grant.channels.length === 0;
  return h(grant.losses.length || isAllLost ? "li.bad" : "li",
    h("div", h("strong", isCurrent ? `Since ${time(grant.from)}` : spanOf(grant)), " ", grant.has_lapsed && tag("warn", "Ran out before another poll was answered")),
    h("div", sentence(channelWords(grant.channels))),
    grant.reason ? h("div", sentence(grant.reason)) : lossList(grant.losses),
    h("small", `${grant.has_fence ? "In a fence around" : "At"} ${place(grant)}. Data version ${grant.data_version}. Last answered ${time(grant.last_poll)}. `, whyLink({ ...grant, ...device })));
}

/** Losses that have one reason and the same times share a line. */
function lossList(losses) {
  const words = ({ channel, remaining_dbm: dbm }) => (dbm ? `${channel} cut to ${watts(dbm)}` : `${channel} lost`);
  const details = (loss) => (loss.periods.length
    ? `${lossTimes(loss)}: ${loss.reason}`
    : `until it next polls, for a booking that is over or cancelled: ${loss.reason}`);
  return losses.length > 0 && h("ul", [...Map.groupBy(losses, details)].map(([text, own]) =>
    h("li", sentence(`Channel ${own.map(words).join(", ")} ${text}`))));
}

const LAST_TV_CHANNEL = 37;
const DUPLEX_GAP_CHANNELS = [45, 46]; // the history numbers all spectrum by the old TV channels

/** Such as "channels 2–4, 21 at 16 W; 22 at 4 W". */
function channelWords(channels) {
  const above = channels.filter((each) => each.channel > LAST_TV_CHANNEL);
  if (String(above.map((each) => each.channel)) === String(DUPLEX_GAP_CHANNELS)) {
    const gap = `the duplex gap at ${watts(above[0].max_eirp_dbm)}`;
    return channels.length > above.length ? `${channelWords(channels.filter((each) => !above.includes(each)))}; ${gap}` : gap;
  }
  if (!channels.length) return "no channels";
  const byPower = [...Map.groupBy(channels, (each) => each.max_eirp_dbm)].sort(([one], [other]) => other - one);
  const parts = byPower.map(([dbm, own]) => `${runs(own.map((each) => each.channel))} at ${watts(dbm)}`);
  return `channel${channels.length > 1 ? "s" : ""} ${parts.join("; ")}`;
}

function runs(numbers) {
  const starts = numbers.filter((each) => !numbers.includes(each - 1));
  const ends = numbers.filter((each) => !numbers.includes(each + 1));
  return starts.map((start, index) => (start === ends[index] ? start : `${start}–${ends[index]}`)).join(", ");
}
